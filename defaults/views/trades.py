"""Moving a failed member's contracts without a lot: a trade or a hedge, cancelling, and an adjustment by hand."""

from collections import Counter
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect
from django.urls import path

from common.access import Actor, Permission
from common.documents import Cell
from common.errors import Invalid
from common.signing import Json
from common.tables import INTEGER, read_value
from common.web.forms import CountField, MoneyField, SignedAmountForm, bind, prose_field
from common.web.pages import Panel, button, listing, page, show
from contracts.models import Position, Series
from contracts.views.book import adjustment_form, position_words
from defaults.models import Default
from defaults.services import cases, trades
from defaults.services.exit_actions import AdjustPosition, CancelOffsetting, MakeTrade
from defaults.views.approvals import proposal_page
from defaults.views.fields import SIDES, SuggestingInput, survivor_choices
from defaults.views.labels import case_link
from members.models import Side

_PICKING = "Pick one that the failed member holds, or for a hedge type the name of any open series."
_LISTING = "For a new OTC option, first list its series: one row, with the kind otc_index."


class TradeForm(SignedAmountForm):
    member = forms.ChoiceField(label="The other member", help_text="The contracts go to its firm account.")
    series = forms.CharField(label="Series", max_length=200, help_text=_PICKING)
    takes = forms.ChoiceField(
        label="The other member becomes",
        help_text="To close a position, choose the direction in which the failed member holds it.",
        choices=[("", "Choose"), ("long", "Long: it buys from the house"), ("short", "Short: it sells to the house")],
    )
    quantity = CountField("Contracts")
    direction = forms.ChoiceField(
        label="Who pays",
        choices=[("", "Choose"), ("out", "The house pays the other member"), ("in", "The other member pays the house")],
    )
    amount = MoneyField("Cash for the whole trade ($)")
    side = forms.ChoiceField(label="Whose positions", choices=SIDES, help_text="A hedge is always the firm's.")
    customer_id = forms.CharField(
        label="Customer ID",
        required=False,
        max_length=200,
        help_text="On the customers' side. Leave blank to share the trade among all who hold the series.",
    )
    instruction = prose_field(
        "The owner's instruction",
        "Only to sell a customer's segregated long: who gave it, when and how. The cash is then that customer's.",
        required=False,
    )

    def clean_quantity(self) -> int:
        quantity: int = self.cleaned_data["quantity"]
        if quantity <= 0:
            raise forms.ValidationError("Give at least one contract, without a sign. Choose long or short above.")
        return quantity


class CancellingForm(forms.Form):
    side = forms.ChoiceField(label="Whose positions", choices=SIDES)


@page(Permission.OPERATE)
def trade(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    form = bind(request, TradeForm, initial=_asked_for(request.GET))
    form.fields["member"].choices = survivor_choices(default)
    form.fields["series"].widget = SuggestingInput(_free_series(default))
    if not default.drill:  # a series that is listed is the live house's
        form.fields["series"].help_text = f"{_PICKING} {_LISTING}"

    def action(data: Json) -> MakeTrade:
        return MakeTrade(
            default.pk,
            member=data["member"],
            series=data["series"],
            quantity=data["quantity"] if data["takes"] == "long" else -data["quantity"],
            cash_cents=data["amount"],
            side=data["side"],
            customer_id=data["customer_id"],
            instruction=data["instruction"],
        )

    return proposal_page(
        request,
        actor,
        title="Trade or hedge",
        form=form,
        action=action,
        up=case_link(default),
        lead=f"At a negotiated price. A trade that opens or adds to a position of {default.member_id} is a hedge.",
        buttons=[
            *button("All series", "series-list"),
            *button("List a series", "series-import", when=not default.drill),
        ],
        drill=default.drill,
    )


def _asked_for(query: QueryDict) -> dict[str, Any]:
    """A link's `quantity` is what the other member takes, so negative is short."""
    initial: dict[str, Any] = {
        "series": query.get("series"),
        "side": query.get("side"),
        "customer_id": query.get("customer"),
    }
    try:
        quantity = read_value(query.get("quantity", "0"), INTEGER)
    except Invalid:
        return initial
    if quantity:
        initial["quantity"] = abs(quantity)
        initial["takes"] = "long" if quantity > 0 else "short"
    return initial


def _free_series(default: Default) -> dict[str, str]:
    """What the member holds outside any lot, in words, by the name of its series."""
    longs: Counter[str] = Counter()
    shorts: Counter[str] = Counter()
    for held in cases.book_of(default).positions(lot=0):
        longs[held.series.name] += max(held.quantity, 0)
        shorts[held.series.name] += max(-held.quantity, 0)
    return {name: f"{default.member_id} is {_holding_words(longs[name], shorts[name])}" for name in sorted(longs)}


def _holding_words(longs: int, shorts: int) -> str:
    if longs and shorts:
        return f"long {longs:,} and short {shorts:,}"
    return f"long {longs:,}" if longs else f"short {shorts:,}"


@page(Permission.OPERATE)
def cancel_offsetting(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    default = get_object_or_404(Default, pk=id)
    pairs = [
        (side, series, longs) for side in Side for series, longs in trades.offsetting_contracts(default, side).items()
    ]
    title = "Cancel offsetting positions"
    lead = "Longs and shorts of one side cancel each other in a series. A segregated long never does."
    panels = [_pairs_panel(request, pairs)]
    if not pairs:
        return show(request, title, panels, up=case_link(default), lead=lead, drill=default.drill)
    first_side, _, _ = pairs[0]
    return proposal_page(
        request,
        actor,
        title=title,
        form=bind(request, CancellingForm, initial={"side": request.GET.get("side", first_side)}),
        action=lambda data: CancelOffsetting(default.pk, side=data["side"]),
        up=case_link(default),
        lead=lead,
        panels=panels,
        drill=default.drill,
    )


def _pairs_panel(request: HttpRequest, pairs: list[tuple[Side, Series, int]]) -> Panel:
    def cells(pair: tuple[Side, Series, int]) -> tuple[Cell, ...]:
        side, series, longs = pair
        return side.label, series.name, longs

    headers = ["Side", "Series", "Longs that cancel as many shorts"]
    empty = "No free positions cancel each other. Any that are set aside with a lot cancel at its first award."
    return listing(request, pairs, headers, cells, empty=empty, title="What offsets")


@page(Permission.OPERATE)
def adjust(request: HttpRequest, actor: Actor, id: int) -> HttpResponse:
    position = get_object_or_404(Position, pk=id)
    default = Default.objects.filter(member=position.member_id, drill=False, withdrawn_at=None).first()
    if not default:
        return redirect("position", id)

    def action(data: Json) -> AdjustPosition:
        contracts = abs(data["quantity"])
        return AdjustPosition(
            default.pk,
            series=position.series.name,
            source=[position.account, position.customer_id],
            target=[data["member"], data["account"], data["customer_id"]],
            quantity=contracts if position.quantity > 0 else -contracts,
            reason=data["reason"],
        )

    return proposal_page(
        request,
        actor,
        title="Adjust a suspended member's position",
        form=adjustment_form(request, position),
        action=action,
        up=case_link(default),
        lead=f"{position_words(position)} An adjustment has no price, and takes two officers.",
        buttons=[
            *button("Trade it instead", "trade-new", default.pk),
            *button("Exercise it instead", "exercise", id, when=position.quantity > 0),
        ],
    )


urlpatterns = [
    path("house/defaults/<id:id>/trades/new/", trade, name="trade-new"),
    path("house/defaults/<id:id>/cancel-offsetting/", cancel_offsetting, name="cancel-offsetting"),
    path("house/positions/<id:id>/adjust/", adjust, name="failed-position"),
]
