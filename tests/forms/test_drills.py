"""The forms of drills."""

from datetime import date, time

from auctions.models import Round
from closeout.scenarios.playing import FIRST
from common import clock
from common.days import house_time
from defaults.models import Drill
from defaults.services import drills
from members.models import Member
from tests.forms.browser import submits, upload
from tests.house import HOUR, M

PORTFOLIO = "underlying,type,strike,expiry,quantity,mark\nSPX,put,3000,2021-12-17,-500000,800\n"


@submits("drill-new")
def test_a_drill_starts_with_its_portfolio_shocked_and_suspends_nobody(operator):
    page = operator.open("drill-new").press(
        "Start the drill",
        member="Z",
        shock_ppm="12.5",
        minutes=30,
        self_bidders=["A", "C"],
        unattended=False,
        file=upload(PORTFOLIO),
        margin_cents="410,000,000",
        seed=7,
    )
    drill = Drill.objects.get()
    assert (drill.member_id, drill.shock_ppm, drill.window_seconds, drill.seed) == ("Z", 125_000, 1800, 7)
    assert (drill.self_bidders, drill.unattended) == (["A", "C"], False)
    assert drill.default.margin_cents == 410 * M
    assert drill.default.auctions.get().nav_cents == -450 * M
    assert Member.objects.get(code="Z").suspended_on is None
    assert page.route == "house-round"


@submits("drill-new", "drill-cancel")
def test_a_drill_is_scheduled_and_then_called_off(operator):
    operator.open("drill-new").press("Start the drill", member="C", starts_at="2020-03-27T08:30")
    drill = Drill.objects.get()
    assert (drill.status, drill.starts_at) == ("scheduled", house_time(date(2020, 3, 27), time(8, 30)))
    assert (drill.shock_ppm, drill.window_seconds, drill.unattended) == (250_000, 120, True)

    operator.open("drill-cancel", drill.pk).press("Call it off")
    assert Drill.objects.values_list("ended", "default").get() == ("Called off by first.", None)


@submits("close", "decide")
def test_one_officer_closes_and_voids_a_drills_round(house, operator):
    drill = drills.plan_drill("Z", window=HOUR, seed=1, actor=FIRST)
    round = house.sweep(drill.default.auctions.get().last_round)
    operator.open("close", round.pk).press("Close the round")
    assert Round.objects.values_list("state", "closed_at").get() == ("closed", clock.now())

    operator.open("decide", round.pk).press("Review", outcome="failed", reason="Too few.", minutes="").press("Confirm")
    assert Round.objects.values_list("state", "outcome", "decided_by").get() == ("decided", "failed", "first")
