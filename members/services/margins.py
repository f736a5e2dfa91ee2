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

_MarginKey = tuple[str, str, date]  # member, account and day; a plain tuple, since a load can have a million


@transaction.atomic
def save_margins(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """Load rows of the margins table. A later load corrects an earlier one, on record."""
    actor.require(Permission.FEED)
    incoming = _checked_margins(rows)
    if not incoming:
        return Changes()

    lock("margins")
    days = {day for _, _, day in incoming}
    stored = _stored_margins(min(days), max(days))
    to_write = {key: cents for key, cents in incoming.items() if stored.get(key) != cents}
    corrections = []
    for key, cents in to_write.items():
        if key in stored:
            member, account, day = key
            corrections.append(f"{member} {account} {day}: {money_text(stored[key])} → {money_text(cents)}")
    _write_margins(to_write)
    changes = Changes(
        added=len(to_write) - len(corrections),
        unchanged=len(incoming) - len(to_write),
        corrections=corrections,
    )
    audit.record(actor, "margins.loaded", "margins", added=changes.added, corrections=corrections)
    return changes


def _checked_margins(rows: Sequence[Mapping[str, Any]]) -> dict[_MarginKey, int]:
    members = set(Member.objects.values_list("code", flat=True))
    margins: dict[_MarginKey, int] = {}
    problems = []
    for position, row in enumerate(rows, start=1):
        line = line_of(row, position)
        key = (row["member"], row["account"], row["date"])
        if row["member"] not in members:
            problems.append(Problem(f"There is no member {row['member']}.", "member", line))
        if row["risk_margin"] < 0:
            problems.append(Problem("Risk margin cannot be negative.", "risk_margin", line))
        if key in margins:
            problems.append(Problem("An earlier row has the same member, account and date.", "date", line))
        margins[key] = row["risk_margin"]
    if problems:
        raise Invalid("No margin was saved.", problems=problems)
    return margins


def _stored_margins(first_day: date, last_day: date) -> dict[_MarginKey, int]:
    rows = RiskMargin.objects.filter(date__range=(first_day, last_day)).order_by()
    return {
        (member, account, day): cents
        for member, account, day, cents in rows.values_list("member", "account", "date", "cents")
    }


def _write_margins(margins: Mapping[_MarginKey, int]) -> None:
    rows = [
        RiskMargin(member_id=member, account=account, date=day, cents=cents)
        for (member, account, day), cents in margins.items()
    ]
    RiskMargin.objects.bulk_create(
        rows,
        update_conflicts=True,
        unique_fields=["date", "member", "account"],
        update_fields=["cents"],
        batch_size=5_000,
    )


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
    missing_days = {}
    for member in sorted(members):
        unreported = business_days - reported[member]
        if unreported:
            missing_days[member] = len(unreported)
    return MonthOfMargin(month, weights, missing_days)


def latest_complete_month(before: date, members: Collection[str]) -> date | None:
    """The last month before `before` with margin on every business day."""
    rows = RiskMargin.objects.filter(date__lt=before, member__in=members, account__in=OTC_ACCOUNTS, cents__gt=0)
    days = set(rows.dates("date", "day"))
    calendar = Closure.calendar()
    months = sorted({day.replace(day=1) for day in days}, reverse=True)
    for month in months:
        business_days = calendar.between(month, month_end(month))
        if days.issuperset(business_days):
            return month
    return None
