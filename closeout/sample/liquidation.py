"""What the sample house has done about Yew's book, before it turns to an auction."""

from closeout.sample.book import HERON, OTC, SNIPE, WREN, otc_terms
from closeout.sample.firms import MILLION
from closeout.scenarios.playing import FIRST, agree
from common.access import Role, acting_as
from common.portfolios import net_asset_value
from contracts.holdings import as_holding
from defaults.models import Default
from defaults.services import ports
from defaults.services.exit_actions import MakePort, MakeTrade
from defaults.simulation import marked
from risk.moves import NO_MOVE
from risk.services import market

_CUSTOMER_MARGINS = {HERON: 11 * MILLION, WREN: 9 * MILLION, SNIPE: 0}  # a customer with only longs needs none
_HEDGE = OTC[6]  # a put that Yew does not hold
_HEDGE_CONTRACTS = 150_000


def port_customers(default: Default) -> None:
    """One has gone to Birch, and one waits for Alder's answer."""
    ports.record_customer_margins(default, _CUSTOMER_MARGINS, actor=FIRST)
    port = ports.offer_port(default, HERON, "BIRCH", actor=FIRST)
    ports.answer_port(port, accept=True, actor=acting_as(Role.BIDDER, "birch desk", "BIRCH"))
    agree(MakePort(port.pk))
    ports.offer_port(default, WREN, "ALDER", actor=FIRST)


def trade_and_hedge(default: Default) -> None:
    """Cedar is paid to take part of a short, and Fir sells puts at the model's mark."""
    agree(MakeTrade(default.pk, member="CEDAR", series="WIDGET-LOW-95", quantity=-200, cash_cents=-8_400_00))

    terms = otc_terms(_HEDGE, default.date)
    puts = [as_holding(str(terms), terms, _HEDGE_CONTRACTS)]
    cost_cents = net_asset_value(marked(puts, market.prices(puts, market.required(), NO_MOVE)))
    agree(MakeTrade(default.pk, member="FIR", series=str(terms), quantity=-_HEDGE_CONTRACTS, cash_cents=-cost_cents))
