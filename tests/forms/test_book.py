"""The forms of series, positions, trades and events."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from common.access import SYSTEM
from contracts.corporate import Action
from contracts.models import CorporateAction, CreditExercise, FinalValue, Instruction, Position, Series, Trade
from contracts.services.series import get_series
from members.models import Customer, Member
from members.services.firms import register_name
from tests.contracts.test_fpml import DOCUMENT
from tests.forms.books import all_positions, open_series
from tests.forms.browser import submits, upload
from tests.house import DAY, book_with_a_short_put

DECISION = {"decided_by": "The panel", "reason": "It is fair to both sides."}
DECISION_TEXT = "Decided by The panel, and recorded by first: It is fair to both sides."


@submits("series-import", "positions-import")
def test_series_are_listed_and_an_opening_book_is_loaded(operator):
    series = "series,kind,underlying,type,strike,expiry,shares\nQRS 60,stock,QRS,call,60.5,2020-12-18,100\n"
    preview = operator.open("series-import").press("Review", file=upload(series))
    assert not Series.objects.exists()
    preview.press("Load")
    terms = get_series("QRS 60").terms
    assert (terms.kind, terms.underlying, terms.type, terms.shares) == ("stock", "QRS", "call", 100)
    assert (terms.strike, terms.expiry) == (Decimal("60.5"), date(2020, 12, 18))

    book = "member,account,series,quantity\nA,firm,QRS 60,25\nB,market_maker,QRS 60,-25\n"
    preview = operator.open("positions-import").press("Review", file=upload(book))
    assert all_positions() == []
    preview.press("Load")
    assert all_positions() == [("A", "firm", "", 25), ("B", "market_maker", "", -25)]


@submits("series-amend")
def test_an_amendment_changes_only_the_terms_that_were_typed_over(operator):
    series = open_series("QRS")
    review = operator.open("series-amend", series.pk).press("Review", strike="57.25", **DECISION)
    assert get_series("QRS").terms.strike == 60
    review.press("Amend")
    terms = get_series("QRS").terms
    assert (terms.underlying, terms.strike, terms.shares) == ("QRS", Decimal("57.25"), 100)
    assert terms.expiry == series.terms.expiry


@submits("series-entities")
def test_a_succession_replaces_a_baskets_entities(operator):
    form = operator.open("series-entities", open_series("BASKET").pk)
    entities = "ACME; 1000\r\nBOLT EAST; 1,500.50\r\nBOLT WEST; 999.50"
    form.press("Review", entities=entities, reason="BOLT has split.").press("Apply")
    assert get_series("BASKET").terms.entities == {"ACME": 1000_00, "BOLT EAST": 1500_50, "BOLT WEST": 999_50}


@submits("position")
def test_part_of_a_short_position_is_moved_and_stays_short(operator):
    book_with_a_short_put("B")
    register_name(Customer, Member.objects.get(code="C"), "Plover", actor=SYSTEM)
    review = operator.open("position", Position.objects.get(member="B").pk).press(
        "Review",
        quantity=30,
        member="C",
        account="customer",
        customer_id="Plover",
        reason="It was booked to the wrong member.",
    )
    review.press("Move it")
    assert all_positions() == [("A", "firm", "", 100), ("B", "firm", "", -70), ("C", "customer", "Plover", -30)]


@submits("exercise")
def test_a_holder_exercises_some_contracts_and_abandons_the_rest(bidder):
    book_with_a_short_put("B")
    position = Position.objects.get(member="A")
    review = bidder.open("exercise", position.pk).press("Review", quantity=40)
    assert not Instruction.objects.exists()
    review.press("Give the notice")
    bidder.open("exercise", position.pk).press("Review", abandon=True).press("Give the notice")
    assert list(Instruction.objects.order_by("id").values_list("member", "quantity", "abandon", "day")) == [
        ("A", 40, False, DAY),
        ("A", 60, True, date(2022, 12, 16)),
    ]


@submits("trades-fpml")
def test_an_fpml_trade_is_booked_after_its_preview(administrator):
    document = DOCUMENT.replace("2024-06-10", "2020-03-20").replace("2024-06-12", "2020-03-23")
    document = document.replace("2025-12-19", "2021-12-17")
    preview = administrator.open("trades-fpml").press("Review", file=upload(document, name="trade.xml"))
    assert not Trade.objects.exists()
    preview.press("Submit")
    assert Trade.objects.values_list("trade_id", "status", "premium").get() == ("F-1", "accepted", 25_000_000_10)
    assert all_positions() == [("A", "firm", "", 100_000), ("B", "firm", "", -100_000)]


@submits("value-new")
def test_a_value_is_recorded_and_then_corrected_by_a_decision(operator):
    which = {"underlying": "SPX", "day": "2020-03-19", "settlement": "open"}
    values = FinalValue.objects.values_list("underlying", "day", "settlement", "value", "decision")
    operator.open("value-new").press("Review", value="2,393.48", **which).press("Record")
    assert values.get() == ("SPX", date(2020, 3, 19), "open", Decimal("2393.48"), "")

    operator.open("value-new").press("Review", value="2,394.10", **which, **DECISION).press("Record")
    assert values.get() == ("SPX", date(2020, 3, 19), "open", Decimal("2394.10"), DECISION_TEXT)


@submits("credit-event")
def test_a_credit_event_exercises_the_series_that_names_the_entity(operator):
    series = open_series("BASKET")
    review = operator.open("credit-event").press("Review", entity="bolt")
    assert not CreditExercise.objects.exists()
    review.press("Record")
    assert CreditExercise.objects.values_list("series", "entity", "day").get() == (series.pk, "BOLT", DAY)


@submits("action-new", "action-cancel")
def test_a_split_is_scheduled_and_then_cancelled(operator):
    open_series("QRS")
    form = operator.open("action-new")
    review = form.press("Review", kind="split", underlying="QRS", ex_date="2020-04-01", ratio="3:2")
    assert not CorporateAction.objects.exists()
    review.press("Record")
    record = CorporateAction.objects.get()
    assert record.action == Action("split", "QRS", ex_date=date(2020, 4, 1), announced_on=DAY, ratio=Fraction(3, 2))
    assert record.state == "scheduled"

    operator.open("action-cancel", record.pk).press("Cancel the action", **DECISION)
    assert CorporateAction.objects.values_list("state", "decision").get() == ("cancelled", DECISION_TEXT)


@submits("action-new")
def test_a_panels_ruling_on_a_dividend_is_recorded_with_its_figures(operator):
    open_series("QRS")
    review = operator.open("action-new").press(
        "Review",
        kind="cash_dividend",
        underlying="QRS",
        ex_date="2020-04-01",
        amount="7.50",
        market_price="61.20",
        special=True,
        fund_distribution=True,
        ruling="extraordinary",
        **DECISION,
    )
    review.press("Record")
    record = CorporateAction.objects.get()
    assert record.decision == DECISION_TEXT
    assert record.action == Action(
        "cash_dividend",
        "QRS",
        ex_date=date(2020, 4, 1),
        announced_on=DAY,
        amount=Decimal("7.50"),
        market_price=Decimal("61.20"),
        special=True,
        fund_distribution=True,
        ruling="extraordinary",
    )
