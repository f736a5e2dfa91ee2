"""Fills the new columns for cases that were opened before. No stored figure changes, and nothing falls due."""

from collections import Counter

from django.db import migrations
from django.utils import timezone

from contracts.segregation import Leg, unsegregated


def _segregated(positions):
    """As the first release worked it out on reading: only an OTC short frees its customer's longs."""
    free = [each for each in positions if each.account == "customer" and not each.lot]
    legs = [
        Leg(
            id=each.pk,
            spread=(each.customer_id, each.series.underlying, each.series.details["type"]),
            expiry=each.series.expiry,
            quantity=each.quantity,
        )
        for each in free
        if each.customer_id and each.series.kind == "otc_index"
    ]
    freed = unsegregated(legs)
    return {each.pk: each.quantity - freed.get(each.pk, 0) for each in free if each.quantity > 0}


def _begin_journal(apps, default):
    JournalEntry = apps.get_model("contracts", "JournalEntry")
    Position = apps.get_model("contracts", "Position")
    positions = list(Position.objects.filter(member=default.member_id).select_related("series"))
    segregated = _segregated(positions)
    now = timezone.now()
    entries = [
        JournalEntry(
            case_number=default.pk,
            at=now,
            way="held",
            member_id=each.member_id,
            account=each.account,
            customer_id=each.customer_id,
            series_id=each.series_id,
            lot=each.lot,
            quantity=each.quantity,
            contracts=abs(each.quantity),
            segregated=segregated.get(each.pk, 0),
        )
        for each in positions
    ]
    JournalEntry.objects.bulk_create(entries, batch_size=2_000)


def _cash_so_far(apps, default, settlement):
    cash = Counter()
    for award in apps.get_model("auctions", "Award").objects.filter(round__auction__lot__default=default):
        cash[award.member_id] -= award.cash_cents
    if settlement:
        for member, charge in settlement.figures["result"]["charges"].items():
            cash[member] -= charge["assessment"]
    return dict(cash)


def _drawn(default, settlement):
    result = settlement.figures["result"]
    taken = Counter({member: each["priority"] + each["proportionate"] for member, each in result["charges"].items()})
    drawn = taken - Counter(default.replenished.get("fund", {}))
    drawn[default.member_id] += result["defaulter_deposit"]
    return drawn


def _fill_cases(apps, schema_editor):
    Member = apps.get_model("members", "Member")
    drawn = Counter()
    for default in apps.get_model("defaults", "Default").objects.all():
        settlement = default.settlements.order_by("version").last()
        default.before_upgrade = {
            "version": settlement.version if settlement else 0,
            "cash": _cash_so_far(apps, default, settlement),
        }
        default.save(update_fields=["before_upgrade"])
        if default.drill:
            continue
        Member.objects.filter(code=default.member_id).update(case_number=default.pk)
        _begin_journal(apps, default)
        for lot in default.lots.filter(seen_change=None):
            lot.awaits_linking = lot.auction.positions.exists()
            lot.save(update_fields=["awaits_linking"])
        if settlement:
            drawn.update(_drawn(default, settlement))
    for code, cents in drawn.items():
        Member.objects.filter(code=code).update(drawn_cents=cents)


def _fill_rounds(apps, schema_editor):
    """Minimum bids never changed, and only a suspension kept a sheet out."""
    live = apps.get_model("defaults", "Default").objects.filter(drill=False)
    suspended_at = dict(live.values_list("member", "declared_at"))
    for round in apps.get_model("auctions", "Round").objects.all():
        round.minimum_bids_ppm = dict(round.auction.participants.values_list("member", "minimum_bid_ppm"))
        if round.closed_at:
            round.left_out = [
                member
                for member in sorted(round.minimum_bids_ppm.keys() & suspended_at.keys())
                if member not in round.totals_ppm and not (round.decided_at and round.decided_at < suspended_at[member])
            ]
        round.save(update_fields=["minimum_bids_ppm", "left_out"])


class Migration(migrations.Migration):
    dependencies = [
        ("auctions", "0003_liquidation"),
        ("contracts", "0004_payment_records"),
        ("defaults", "0002_liquidation"),
        ("members", "0003_liquidation"),
    ]

    operations = [migrations.RunPython(_fill_cases), migrations.RunPython(_fill_rounds)]
