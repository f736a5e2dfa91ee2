"""Daily risk margin, from which participation levels are worked out."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction

from common import audit
from common.access import Actor, Permission
from common.changes import Changes, line_of
from common.days import month_end
from common.errors import Invalid, Problem
from common.locks import lock
from common.models import Closure
from common.money import money_text
from members.models import OTC_ACCOUNTS, Member, RiskMargin


@transaction.atomic
def save_margins(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """Load rows of the margins table. A later load corrects an earlier one, on record."""
    actor.require(Permission.FEED)
    members = set(Member.objects.values_list("code", flat=True))
    incoming: dict[tuple[str, str, date], int] = {}
    problems = []
    for position, row in enumerate(rows, 1):
        line, key = line_of(row, position), (row["member"], row["account"], row["date"])
        if row["member"] not in members:
            problems.append(Problem(f"There is no member {row['member']}.", "member", line))
        if row["risk_margin"] < 0:
            problems.append(Problem("Risk margin cannot be negative.", "risk_margin", line))
        if key in incoming:
            problems.append(Problem("An earlier row has the same member, account and date.", "date", line))
        incoming[key] = row["risk_margin"]
    if problems:
        raise Invalid("No margin was saved.", problems=problems)
    if not incoming:
        return Changes()

    lock("margins")
    days = {day for _, _, day in incoming}
    stored = RiskMargin.objects.filter(date__range=(min(days), max(days))).order_by()
    known = {(m, a, d): cents for m, a, d, cents in stored.values_list("member", "account", "date", "cents")}
    fresh = {key: cents for key, cents in incoming.items() if known.get(key) != cents}
    corrections = [
        f"{key[0]} {key[1]} {key[2]}: {money_text(known[key])} → {money_text(cents)}"
        for key, cents in fresh.items()
        if key in known
    ]
    RiskMargin.objects.bulk_create(
        (RiskMargin(member_id=m, account=a, date=d, cents=cents) for (m, a, d), cents in fresh.items()),
        update_conflicts=True,
        unique_fields=["date", "member", "account"],
        update_fields=["cents"],
        batch_size=5_000,
    )
    changes = Changes(len(fresh) - len(corrections), len(incoming) - len(fresh), corrections)
    audit.record(actor, "margins.loaded", "margins", added=changes.added, corrections=corrections)
    return changes


@dataclass(frozen=True)
class MonthOfMargin:
    month: date
    weights: dict[str, int]
    missing_days: dict[str, int]

    @property
    def is_empty(self) -> bool:
        return not any(self.weights.values())


def month_of_margin(month: date, members: Collection[str]) -> MonthOfMargin:
    """Each member's risk margin over the month, in the accounts that may hold OTC options."""
    weights = dict.fromkeys(members, 0)
    reported = defaultdict(set)
    rows = RiskMargin.objects.filter(date__range=(month, month_end(month)), account__in=OTC_ACCOUNTS).order_by()
    for member, day, cents in rows.values_list("member", "date", "cents"):
        if member in weights:
            weights[member] += cents
            reported[member].add(day)
    business_days = set(Closure.calendar().between(month, month_end(month)))
    missing = {member: count for member in sorted(members) if (count := len(business_days - reported[member]))}
    return MonthOfMargin(month, weights, missing)


def latest_complete_month(before: date, members: Collection[str]) -> date | None:
    """The last month before `before` with margin on every business day."""
    rows = RiskMargin.objects.filter(date__lt=before, member__in=members, account__in=OTC_ACCOUNTS, cents__gt=0)
    days = set(rows.dates("date", "day"))
    calendar = Closure.calendar()
    months = sorted({day.replace(day=1) for day in days}, reverse=True)
    return next((month for month in months if days.issuperset(calendar.between(month, month_end(month)))), None)
