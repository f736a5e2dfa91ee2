"""Planning a drill of Z, running it, and a live book for it to copy."""

from datetime import date, timedelta
from decimal import Decimal

from auctions import tasks as auction_tasks
from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from common.documents.text import to_text
from contracts.services.book import load_positions
from contracts.services.series import list_series
from defaults import tasks
from defaults.models import Drill
from defaults.reports.drill import drill_report
from defaults.services import drills

MINUTE = timedelta(minutes=1)
FIRM_SHORT = -918_273
CUSTOMER_SHORTS = {"Avocet Fund": -564_738, "Bittern Trust": -192_837}


def plan(**options):
    usual = {"shock_ppm": 400_000, "window": MINUTE, "seed": 7, "unattended": True}
    return drills.plan_drill("Z", **usual | options, actor=FIRST)


def run(house, drill, steps=25):
    for _ in range(steps):
        auction_tasks.sweep.apply()
        tasks.sweep.apply()
        house.wait(MINUTE / 3)
    return Drill.objects.get(pk=drill.pk)


def report_text(drill):
    text = to_text(drill_report(Drill.objects.get(pk=drill.pk).default, actor=FIRST))
    return " ".join(text.split())


def list_put(name, strike, expiry=date(2022, 12, 16)):
    terms = {"underlying": "SPX", "type": "put", "strike": Decimal(strike), "expiry": expiry}
    list_series([{"series": name, "kind": "otc_index", **terms}], actor=SYSTEM)


def book_with_customers(spare_expiry=date(2022, 12, 16)):
    """Z and its customers have written WRITTEN to N. Nobody holds SPARE."""
    list_put("WRITTEN", strike=4321)
    list_put("SPARE", strike=4567, expiry=spare_expiry)
    rows = [{"member": "Z", "account": "firm", "quantity": FIRM_SHORT}]
    for customer_id, quantity in CUSTOMER_SHORTS.items():
        rows.append({"member": "Z", "account": "customer", "customer_id": customer_id, "quantity": quantity})
    rows.append({"member": "N", "account": "firm", "quantity": -sum(row["quantity"] for row in rows)})
    load_positions([row | {"series": "WRITTEN"} for row in rows], actor=SYSTEM)
