"""Clearing members, their deposits and their registers."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any
from urllib.parse import quote

from django.db import transaction

from common import audit, clock
from common.access import Actor, Permission
from common.changes import Changes, line_of
from common.days import day_words
from common.errors import Conflict, Invalid, NotFound, Problem
from common.locks import lock_house
from common.money import money_text
from common.notices import notify
from members.models import OTC_STEPS, Customer, Member, ThirdParty

_CODE = re.compile(r"\w[\w .&+'-]{0,31}")
MAX_NAME = 200
Register = type[ThirdParty] | type[Customer]


def get_member(code: str) -> Member:
    member = Member.objects.filter(code=code.strip().upper()).first()
    if not member:
        raise NotFound(f"There is no member {code}.", code="unknown_member")
    return member


@transaction.atomic
def save_members(rows: Sequence[Mapping[str, Any]], *, actor: Actor) -> Changes:
    """Add or update members from rows of the members table. A blank optional cell changes nothing."""
    actor.require(Permission.FEED)
    problems = list(_member_problems(rows))
    if problems:
        raise Invalid("No member was saved.", problems=problems)
    lock_house()
    known = Member.objects.prefetch_related("third_parties", "customers").in_bulk()
    changes = Changes()
    for row in rows:
        code = row["member"]
        is_new = code not in known
        if is_new:
            member = Member(code=code, name=code)
            before = {}
        else:
            member = known[code]
            before = _describe(member)
        _save_row(member, row, actor)
        changed = {key: value for key, value in _describe(member).items() if value != before.get(key)}
        if changed:
            audit.record(actor, "member.saved", f"member:{code}", **changed)
        if is_new:
            changes.added += 1
        elif changed:
            differences = "; ".join(f"{key} {before[key]} → {value}" for key, value in changed.items())
            changes.corrections.append(f"{code}: {differences}")
        else:
            changes.unchanged += 1
    return changes


def _save_row(member: Member, row: Mapping[str, Any], actor: Actor) -> None:
    member.deposit_cents = row["deposit"]
    if row.get("name"):
        member.name = row["name"]
    approved = member.otc if row.get("otc") is None else row["otc"]
    if approved:
        _set_steps(member, done=OTC_STEPS, actor=actor)
    elif member.otc:  # a checklist that is part-way through is left as it is
        _set_steps(member, done=(), actor=actor)
    member.save()
    if row.get("third_parties") is not None:
        _replace_register(ThirdParty, member, row["third_parties"])
    if row.get("customers") is not None:
        _replace_register(Customer, member, row["customers"])
    member.refresh_from_db()  # which forgets the registers as they were prefetched


def _set_steps(member: Member, done: Iterable[str], actor: Actor) -> None:
    stamp = f"{actor.signature}, {day_words(clock.today())}"
    member.otc_steps = {step: member.otc_steps.get(step, stamp) for step in done}
    member.otc = member.otc_steps.keys() == OTC_STEPS.keys()
    if member.otc:
        member.otc_withdrawn = False


@transaction.atomic
def set_otc_steps(member: Member, done: Iterable[str], *, actor: Actor, withdrawn_by_house: bool = False) -> None:
    """The approval checklist. The member is approved while every step is done.

    An approval that ends was given up or has lapsed, unless `withdrawn_by_house`, which stands until the next one.
    """
    actor.require(Permission.FEED)
    lock_house()
    member = Member.objects.get(pk=member.pk)
    _set_steps(member, done, actor)
    if withdrawn_by_house:
        _withdraw_approval(member)
    member.save(update_fields=["otc", "otc_steps", "otc_withdrawn"])
    audit.record(
        actor,
        "member.otc_checklist",
        f"member:{member.code}",
        done=sorted(member.otc_steps),
        approved=member.otc,
        withdrawn_by_house=member.otc_withdrawn,
    )


def _withdraw_approval(member: Member) -> None:
    if member.otc:
        raise Invalid("With every step done, the member is approved. To withdraw that, leave out a step that fails.")
    if member.otc_withdrawn:
        return
    member.otc_withdrawn = True
    notify(
        [member.code],
        "member.otc_withdrawn",
        subject="The house has withdrawn your approval for OTC options",
        body="Your firm can no longer clear them, and its bids in an OTC Options Auction do not count.",
        path=f"/firms/{quote(member.code)}/",
    )


def _member_problems(rows: Sequence[Mapping[str, Any]]) -> Iterator[Problem]:
    seen = set()
    for position, row in enumerate(rows, start=1):
        line = line_of(row, position)
        code = row["member"]
        if not _CODE.fullmatch(code) or code != code.upper():
            yield Problem("A code is up to 32 capitals, digits, spaces and . & + ' _ -", "member", line)
        if code in seen:
            yield Problem(f"{code} is listed twice.", "member", line)
        seen.add(code)
        if row["deposit"] < 0:
            yield Problem("A deposit cannot be negative.", "deposit", line)
        names = [row.get("name") or ""]
        names += row.get("third_parties") or []
        names += row.get("customers") or []
        if any(len(name) > MAX_NAME for name in names):
            yield Problem(f"A name is at most {MAX_NAME} characters.", "name", line)


def _describe(member: Member) -> dict[str, object]:
    return {
        "name": member.name,
        "deposit": money_text(member.deposit_cents),
        "otc": member.otc,
        "otc_withdrawn": member.otc_withdrawn,
        "third_parties": [party.name for party in member.third_parties.all()],
        "customers": [customer.name for customer in member.customers.all()],
    }


def _replace_register(register: Register, member: Member, names: Iterable[str]) -> None:
    register.objects.filter(member=member).exclude(name__in=names).delete()
    for name in names:
        register.objects.get_or_create(member=member, name=name)


def require_manager_of(member: str | None, actor: Actor) -> None:
    """A firm's administrator manages that firm; the house's manages any."""
    actor.require(Permission.MANAGE_FIRM, Permission.ADMINISTER)
    if not actor.can(Permission.ADMINISTER) and actor.member != member:
        raise NotFound("Your firm has no such record.")


@transaction.atomic
def register_name(register: Register, member: Member, name: str, *, actor: Actor) -> None:
    require_manager_of(member.code, actor)
    if register is ThirdParty and name.casefold() in barred_third_parties():
        raise Invalid(
            f"{name} is a member that is approved for OTC options or suspended, so it cannot be a third party."
        )
    lock_house()
    if register.objects.filter(member=member, name__iexact=name).exists():
        raise Conflict(f"{name} is already registered.")
    register.objects.create(member=member, name=name)
    audit.record(actor, f"{register._meta.model_name}.registered", f"member:{member.code}", name=name)


@transaction.atomic
def withdraw_name(entry: ThirdParty | Customer, *, actor: Actor) -> None:
    require_manager_of(entry.member_id, actor)
    audit.record(actor, f"{entry._meta.model_name}.withdrawn", f"member:{entry.member_id}", name=entry.name)
    entry.delete()


def barred_third_parties() -> set[str]:
    """The codes and names, case-folded, of members that nobody may bid for."""
    approved_or_suspended = Member.objects.exclude(otc=False, suspended_on=None)
    barred = set()
    for code, name in approved_or_suspended.values_list("code", "name"):
        barred.add(code.casefold())
        barred.add(name.casefold())
    return barred


@transaction.atomic
def set_two_person_release(member: Member, required: bool, *, actor: Actor) -> None:
    require_manager_of(member.code, actor)
    Member.objects.filter(pk=member.pk).update(two_person_release=required)
    audit.record(actor, "member.release_rule_set", f"member:{member.code}", two_person_release=required)


def suspend(member: Member, day: date, *, actor: Actor, case_number: int | None = None) -> None:
    """Part of declaring a default, whose transaction and lock it shares."""
    member.suspended_on = day
    member.case_number = case_number
    member.save(update_fields=["suspended_on", "case_number"])
    audit.record(actor, "member.suspended", f"member:{member.code}", on=day.isoformat())


def reinstate(member: Member, *, actor: Actor) -> None:
    """Part of withdrawing a suspension."""
    member.suspended_on = None
    member.case_number = None
    member.save(update_fields=["suspended_on", "case_number"])
    audit.record(actor, "member.reinstated", f"member:{member.code}")
