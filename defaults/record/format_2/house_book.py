"""The failed member's contracts in the house's record: their tally, and the ports and trades that moved them."""

from collections import defaultdict

from common.signing import Json
from defaults.record.format_1.rules.numbers import read_money
from defaults.record.format_2.layout import CONTRACT_STATES, CONTRACTS_TAKEN_IN
from defaults.record.verdict import require


def check_book(body: Json) -> None:
    for port in body["ports"]:
        _check_port(port, body["default"]["member"])
    flows_by_trade = defaultdict(list)
    for flow in body["other_flows"]:
        if flow["trade"] is not None:
            require(
                0 <= flow["trade"] < len(body["trades"]), "A flow is the cash of a trade that is not in the record."
            )
            flows_by_trade[flow["trade"]].append(flow)
    for index, trade in enumerate(body["trades"]):
        _check_trade(trade, flows_by_trade[index], body["default"]["member"], f"Trade {index + 1}")
    for side, tally in body["contracts"].items():
        _check_tally(tally, side, body)


def has_open_contracts(body: Json) -> bool:
    """Segregated longs cannot change the loss, and neither can a drill's copy of the book."""
    tallies = body["contracts"].values()
    return not body["default"]["drill"] and any(
        each["in_lots"] or each["open"] > each["segregated"] for each in tallies
    )


def ported_margin(body: Json) -> int:
    cents = sum(read_money(port["margin"]) for port in body["ports"])
    require(cents <= read_money(body["customer_margin"]), "More margin was ported than the customers had.")
    return cents


def _check_port(port: Json, defaulter: str) -> None:
    place = f"The port of {port['customer_id']}"
    require(port["receiver"] != defaulter, f"{place} is to the member that has failed.")
    require(port["customer_id"] and port["positions"], f"{place} has no customer, or moved nothing.")
    fits = read_money(port["margin"]) <= read_money(port["reported_margin"])
    require(fits, f"{place} took more margin than that customer's part.")


def _check_trade(trade: Json, flows: list[Json], defaulter: str, place: str) -> None:
    require(trade["member"] != defaulter, f"{place} is with the member that has failed.")
    require(trade["quantity"], f"{place} is for no contract.")
    require(0 <= trade["hedged"] <= abs(trade["quantity"]), f"{place} hedges contracts that it did not trade.")
    if trade["side"] == "customer":
        require(not trade["hedged"], f"{place} adds to the customer side, which can only be reduced.")
    else:
        require(not (trade["customer_id"] or trade["instruction"]), f"{place} is the firm's, yet names a customer.")

    cash = sum(read_money(flow["amount"]) for flow in flows)
    require(flows and cash == read_money(trade["cash"]), f"{place}: its flows are not its cash.")
    for flow in flows:
        require(flow["side"] == trade["side"], f"{place}: its cash went to the other side.")
        require(trade["customer_id"] in ("", flow["customer_id"]), f"{place}: its cash went to another customer.")
        is_the_owners = flow["segregated"] == bool(trade["instruction"])
        require(is_the_owners, f"{place}: its cash is segregated only if it sells a long on its owner's instruction.")


def _check_tally(tally: Json, side: str, body: Json) -> None:
    """Each contract is in exactly one state."""
    place = f"The {side} side's contracts"
    taken_in = sum(tally[way] for way in CONTRACTS_TAKEN_IN)
    require(taken_in == sum(tally[state] for state in CONTRACT_STATES), f"{place} are not each in exactly one state.")
    for name, contracts in tally.items():
        require(contracts >= 0 or name == "adjusted", f"{place}: {name} is negative.")
    require(tally["segregated"] <= tally["open"], f"{place}: more are segregated than are open.")

    ported = 0
    if side == "customer":
        ported = sum(abs(position["quantity"]) for port in body["ports"] for position in port["positions"])
    require(tally["ported"] == ported, f"{place}: those ported are not those of the ports.")
    trades = [trade for trade in body["trades"] if trade["side"] == side]
    hedged = sum(trade["hedged"] for trade in trades)
    traded = sum(abs(trade["quantity"]) for trade in trades)
    # A lot sells contracts too.
    require(tally["hedged"] >= hedged and tally["sold"] >= traded - hedged, f"{place} leave out some that were traded.")
