"""Cases that take the ways out and the corrections, for the tests of statements, reports and records. Z fails."""

from datetime import timedelta

from closeout.scenarios.playing import FIRST
from common.access import SYSTEM
from contracts.services.liquidation import cash_of
from defaults.models import Default
from defaults.services import cases, closing, corrections, lots, ports, reinstating, settling, trades
from defaults.services.book import keep_up
from defaults.services.trades import TradeTerms
from members.services.firms import get_member, save_members, set_otc_steps
from tests.house import FIRMS, FULL_BIDS, HOUR, OUTLIER_BIDS, M, bidder

PORTED = "Plover"
OWNER = "Osprey"  # of a segregated long
WIDE_BIDS = {"A": [(70, -50)], "B": [(60, -55)]}  # enough, whoever has dropped out


def reloaded(default):
    return Default.objects.get(pk=default.pk)


def offer(house, auction, window=HOUR):
    return house.sweep(lots.open_lot(auction, window=window, accept_warnings=True, actor=FIRST))


def draw(default, name, nav):
    cases.record_finding(default, "Nothing else is feasible.", actor=FIRST)
    return lots.draw_lot(default, name, nav_cents=nav * M, actor=FIRST)


def withdraw_approval(member):
    set_otc_steps(get_member(member), [], actor=SYSTEM, withdrawn_by_house=True)
    keep_up()


def provisional(book):
    """A port, a hedge and the sale of a segregated long. It is settled while Z's OTC puts are still open."""
    save_members([{"member": "Z", "deposit": 40 * M, "customers": [PORTED, OWNER]}], actor=SYSTEM)
    book.open("otc_index", {"C": 1000, "Z": -1000})
    book.open("stock", {f"Z customer {PORTED}": -7, f"Z customer {OWNER}": 5, "A": 2}, "CALL")
    default = book.house.suspend(margin=100, customer_margin_cents=9 * M)
    ports.record_customer_margins(default, {PORTED: 4 * M}, actor=FIRST)
    port = ports.answer_port(ports.offer_port(default, PORTED, "B", actor=FIRST), accept=True, actor=bidder("B"))
    ports.make_port(port, actor=FIRST)
    sale = TradeTerms("N", "CALL", 5, 2 * M, side="customer", customer_id=OWNER, instruction="Sell them.")
    trades.trade(default, sale, actor=FIRST)
    trades.trade(default, TradeTerms("A", "S", -100, -3 * M), actor=FIRST)
    closing.record_payout(default, "owner", OWNER, actor=FIRST)
    settling.settle(default, actor=FIRST)
    return reloaded(default)


def part_sold(book):
    """Then a lot is withdrawn, and the next sells 90% while the house keeps D out."""
    house = book.house
    default = provisional(book)
    mistake = offer(house, draw(default, "Mistake", -900))
    house.bid(mistake, {"A": [(50, -905)]})
    corrections.withdraw_lot(mistake.auction, "The NAV was wrong.", actor=FIRST)
    round = house.close(offer(house, draw(default, "Puts", -500)), OUTLIER_BIDS | {"D": [(12, -500)]})
    withdraw_approval("D")
    house.decide(house.sweep(round), reauction=None)
    return reloaded(default)


def carried(book):
    """Then the remainder is taken out, and sold in a lot of its own."""
    house = book.house
    default = part_sold(book)
    lots.take_out(default.auctions.get(name="Puts"), actor=FIRST)
    house.decide(house.close(offer(house, draw(default, "Rest", -50)), WIDE_BIDS))
    return reloaded(default)


def close(book, default):
    book.at(f"{max(cash_of(default.pk).values_list('settles_on', flat=True)):%m-%d}")
    book.pay(*FIRMS)
    closing.close_case(default, actor=FIRST)


def closed_with_a_late_loss(book):
    """The estate and the customers are paid their surplus, and then $30m more is lost."""
    default = provisional(book)
    trades.trade(default, TradeTerms("B", "S", -900, -27 * M), actor=FIRST)
    close(book, default)
    closing.record_payout(default, "estate", actor=FIRST)
    closing.record_payout(default, "customers", actor=FIRST)
    settling.restate(default, -30 * M, "A late claim", "firm", actor=FIRST)
    return reloaded(default)


def run_off(book):
    """90% is sold. The rest expires while its round is open."""
    house = book.house
    book.open("otc_index", {"C": 1000, "Z": -1000})
    default = house.suspend()
    round = house.close(offer(house, draw(default, "Puts", -500)), OUTLIER_BIDS)
    house.decide(round, reauction=None)
    house.bid(offer(house, round.auction, window=timedelta(days=14)), WIDE_BIDS)
    book.at("06-21 17:00").value(5100)
    book.at("06-24 08:00")
    settling.settle(default, actor=FIRST)
    return reloaded(default)


def refrozen(book):
    """A round fails and the next is voided, both under levels that came from wrong margins."""
    house = book.house
    default = house.suspend()
    second = house.decide(house.close(house.open_round(default), {"A": [(50, -505)]}))
    house.bid(second, {"D": [(12, -505)]})
    house.load_margins({"A": 100 * M, "D": 400 * M})
    corrections.freeze_levels_again(default, "Two margins were swapped.", actor=FIRST)
    house.decide(house.close(offer(house, second.auction), OUTLIER_BIDS | {"D": [(46, -950)]}), reauction=None)
    lots.sell_privately(second.auction, "N", -58 * M, actor=FIRST)
    settling.settle(default, actor=FIRST)
    return reloaded(default)


def rejoined(book):
    """D is suspended by mistake during a round, and comes back once Z's default is settled."""
    house = book.house
    default = house.suspend(margin=0)
    round = house.open_round(default)
    house.bid(round, FULL_BIDS)
    mistake = house.suspend("D")
    house.decide(house.close(round))
    settling.settle(default, actor=FIRST)
    reinstating.withdraw_suspension(mistake, "It was the wrong member.", actor=FIRST)
    return reloaded(default)


STORIES = [provisional, part_sold, carried, closed_with_a_late_loss, run_off, refrozen, rejoined]
