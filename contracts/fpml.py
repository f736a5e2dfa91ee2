"""Trades from FpML 5. An element that is not known to be harmless rejects the trade, so no feature is ever dropped."""

import re
from collections.abc import Callable, Collection, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar
from xml.etree.ElementTree import Element

from common.errors import Invalid
from common.money import money_text, parse_money, to_minor
from common.safe_xml import parse_xml
from contracts.assignment import Holder
from contracts.eligibility import Ticket, index_named
from contracts.kinds.otc_index import OtcIndex

Value = TypeVar("Value")

MAX_BYTES = 10 * 2**20
_LONGEST_TEXT = 200
_UNNAMED = "(unnamed)"
_TRUE = ("true", "1")
_FALSE = ("false", "0")

_PRODUCTS = ("equityOption", "equityOptionTransactionSupplement", "brokerEquityOption")
_STYLES = {"equityEuropeanExercise": "european", "equityAmericanExercise": "american"}
_EXPIRATION = ("expirationDate", "equityExpirationTimeType", "equityExpirationTime", "expirationTimeDetermination")
# The children that each element may have. "product" stands for any of the products.
_HARMLESS = {
    "trade": {
        *_PRODUCTS, "tradeHeader", "calculationAgent", "calculationAgentBusinessCenter", "documentation",
        "governingLaw", "collateral", "brokerPartyReference", "determiningParty", "hedgingParty",
    },
    "product": {
        "primaryAssetClass", "secondaryAssetClass", "productType", "productId", "assetClass", "buyerPartyReference",
        "sellerPartyReference", "optionType", "equityEffectiveDate", "underlyer", "notional", "equityExercise",
        "methodOfAdjustment", "extraordinaryEvents", "strike", "spotPrice", "numberOfOptions", "optionEntitlement",
        "multiplier", "equityPremium", "exchangeLookAlike", "exchangeTradedContractNearest",
        "multipleExchangeIndexAnnexFallback", "componentSecurityIndexAnnexFallback", "localJurisdiction",
        "deltaCrossed", "brokerageFee", "brokerNotes",
    },
    "underlyer": {"singleUnderlyer"},
    "singleUnderlyer": {"index", "openUnits"},
    "equityExercise": {
        *_STYLES, "automaticExercise", "equityValuation", "settlementDate", "settlementCurrency",
        "settlementPriceSource", "settlementType",
    },
    "equityEuropeanExercise": {*_EXPIRATION},
    "equityAmericanExercise": {
        *_EXPIRATION, "commencementDate", "latestExerciseTime", "latestExerciseTimeType", "equityMultipleExercise",
    },
    "equityValuation": {
        "valuationTimeType", "valuationTime", "valuationDate", "futuresPriceValuation", "optionsPriceValuation",
    },
    "strike": {"strikePrice", "currency"},
    "equityPremium": {
        "payerPartyReference", "receiverPartyReference", "premiumType", "paymentAmount", "paymentDate",
        "pricePerOption", "percentageOfNotional", "swapPremium",
    },
}  # fmt: skip
_MAY_REPEAT = ("productType", "productId", "secondaryAssetClass")
_FEATURES = {
    "asian": "an Asian feature",
    "barrier": "a barrier",
    "knock": "a knock-in or knock-out barrier",
    "fxFeature": "a currency feature (quanto or composite)",
    "equityBermudaExercise": "Bermudan exercise",
    "equity": "a single stock as its underlying, not an index",
    "valuationDates": "several valuation dates",
    "numberOfValuationDates": "several valuation dates",
    "settlementMethodElectionDate": "a choice of settlement method",
    "settlementMethodElectingPartyReference": "a choice of settlement method",
    "allocations": "a give-up",
}


def read_fpml(data: bytes, members: Collection[str], today: date, *, name: str = "The document") -> list[Ticket]:
    """One ticket for each trade. Party IDs are member codes, for their firm accounts."""
    root = parse_xml(data, name=name, max_bytes=MAX_BYTES)
    trades = root.findall("trade")
    if not root.get("fpmlVersion", "5").startswith("5") or not trades:
        raise Invalid(f"{name} is not an FpML 5 document with a new trade in it.")
    parties = {party.get("id", ""): _member_code(party, members) for party in root.findall("party")}
    faults = []
    if re.search("Retracted|Cancel|Disputed", root.tag) or _stripped(root.findtext("isCorrection")) in _TRUE:
        faults.append("A correction or a withdrawal cannot be cleared. Submit a new trade.")
    return [_Reader(trade, parties, today, faults).ticket() for trade in trades]


def _member_code(party: Element, members: Collection[str]) -> str:
    """The first of its IDs that is a member's, or else its first."""
    codes = [_stripped(element.text).upper()[:_LONGEST_TEXT] for element in party.findall("partyId")]
    for code in codes:
        if code in members:
            return code
    return codes[0] if codes else ""


def _stripped(text: str | None) -> str:
    return text.strip() if text else ""


def _day(text: str) -> date:
    day = date.fromisoformat(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text))
    if not 1900 < day.year < 2200:
        raise ValueError(text)
    return day


def _number(text: str) -> Decimal:
    if not re.fullmatch(r"[+-]?([0-9]{1,15}(\.[0-9]{0,20})?|\.[0-9]{1,20})", text):
        raise ValueError(text)
    return Decimal(text)


def _slot(tag: str) -> str:
    """Elements that are alternatives share a slot."""
    if tag in _PRODUCTS:
        return "product"
    if tag in _STYLES:
        return "style"
    return tag


def _features_in(element: Element) -> list[str]:
    """In words. A `feature` element only wraps the features that it has."""
    features = [element]
    if element.tag == "feature" and len(element):
        features = list(element)
    return [_FEATURES.get(feature.tag, f"a feature ({feature.tag[:60]})") for feature in features]


class _Reader:
    """Reads one trade, and gathers its faults as it goes."""

    def __init__(self, trade: Element, parties: Mapping[str, str], today: date, faults: list[str]) -> None:
        self.trade = trade
        self.parties = parties
        self.today = today
        self.faults = list(faults)
        self.product = next((child for child in trade if child.tag in _PRODUCTS), Element("absent"))

    def ticket(self) -> Ticket:
        trade_id = _stripped(self.trade.findtext("tradeHeader//tradeId"))
        trade_date = self.read("trade date", _day, _stripped(self.trade.findtext("tradeHeader/tradeDate")))
        buyer = self.party("buyerPartyReference")
        seller = self.party("sellerPartyReference")
        self.check_children(self.trade, "trade")
        if self.product.tag == "absent":
            return Ticket(
                trade_id=trade_id,
                buyer=buyer,
                seller=seller,
                terms=None,
                quantity=None,
                premium_cents=None,
                premium_date=None,
                trade_date=trade_date,
                faults=[*self.faults, "This is not an equity option."],
            )

        self.check_settlement()
        self.check_exercise()
        self.check_parties(buyer, seller)
        terms = self.terms()
        quantity = self.read("number of options", _number, self.text("numberOfOptions"))
        premium_cents = self.premium_cents(quantity)
        premium_date = self.date_at("premium date", "equityPremium/paymentDate")
        return Ticket(
            trade_id=trade_id,
            buyer=buyer,
            seller=seller,
            terms=terms,
            quantity=quantity,
            premium_cents=premium_cents,
            premium_date=premium_date,
            trade_date=trade_date,
            faults=list(dict.fromkeys(self.faults)),
        )

    def text(self, *paths: str) -> str:
        """From the first of the product's paths that has any."""
        for path in paths:
            text = _stripped(self.product.findtext(path))
            if text:
                return text[:_LONGEST_TEXT]
        return ""

    def has(self, path: str) -> bool:
        return self.product.find(path) is not None

    def read(self, what: str, parse: Callable[[str], Value], text: str) -> Value | None:
        try:
            return parse(text)
        except (ValueError, Invalid):
            if text:
                self.faults.append(f"The {what}, {text}, cannot be read exactly.")
            else:
                self.faults.append(f"The trade gives no {what}.")
            return None

    def date_at(self, what: str, path: str) -> date | None:
        return self.read(what, _day, self.text(f"{path}//adjustedDate", f"{path}//unadjustedDate"))

    def party(self, path: str) -> Holder:
        reference = self.product.find(path)
        party_id = "" if reference is None else reference.get("href", "")
        return Holder(self.parties.get(party_id) or _UNNAMED, "firm")

    def check_children(self, element: Element, known_as: str) -> None:
        filled = set()
        for child in element:
            slot = _slot(child.tag)
            if child.tag not in _HARMLESS[known_as]:
                self.faults += [f"The trade has {feature}." for feature in _features_in(child)]
            elif slot in filled and known_as != "trade" and slot not in _MAY_REPEAT:
                self.faults.append(f"The trade gives {child.tag} twice.")
            elif child is self.product:
                self.check_children(child, "product")
            elif slot == "product":
                self.faults.append("The trade holds more than one option.")
            elif child.tag in _HARMLESS:
                self.check_children(child, child.tag)
            filled.add(slot)

    def check_settlement(self) -> None:
        currencies = set()
        for path in (".//settlementCurrency", "equityPremium//currency", "strike/currency", "notional/currency"):
            currencies |= {_stripped(found.text)[:9] for found in self.product.findall(path)}
        for currency in sorted(currencies - {"USD"}):
            self.faults.append(f"The trade is in {currency}, and only USD is cleared.")
        delivery = self.text(".//settlementType")
        if delivery and delivery != "Cash":
            self.faults.append(f"The settlement is {delivery.lower()}, and only cash is cleared.")
        for path in ("optionEntitlement", "multiplier"):
            text = self.text(path)
            entitlement = self.read(path, _number, text) if text else None
            if entitlement is not None and entitlement != 1:
                self.faults.append(f"The entitlement is {text} a contract, and must be 1.")
        if self.text(".//futuresPriceValuation") in _TRUE or self.text(".//optionsPriceValuation") in _TRUE:
            self.faults.append("The option settles on a futures or options price, not on the index.")

    def check_exercise(self) -> None:
        if self.text(".//automaticExercise") in _FALSE:
            self.faults.append("The trade rules out automatic exercise.")
        for path in (".//commencementDate//unadjustedDate", "equityEffectiveDate"):
            text = self.text(path)
            start = self.read("start date", _day, text) if text else None
            if start and start > self.today:
                self.faults.append(f"The option starts only on {text}.")

    def check_parties(self, buyer: Holder, seller: Holder) -> None:
        payer = self.party("equityPremium/payerPartyReference")
        receiver = self.party("equityPremium/receiverPartyReference")
        if self.has("equityPremium") and (payer != buyer or receiver != seller):
            self.faults.append("The premium is not paid by the buyer to the seller.")
        roles = self.trade.iterfind("tradeHeader//relatedParty/role")
        if any("give" in _stripped(role.text).lower() for role in roles):
            self.faults.append("The trade has a give-up.")

    def terms(self) -> OtcIndex | None:
        strike = self.read("strike", _number, self.text("strike/strikePrice"))
        expiry = self.date_at("expiry", "equityExercise//expirationDate")
        style = self.style()
        valued_on = self.text(".//valuationDate//unadjustedDate")[: len("yyyy-mm-dd")]
        if valued_on and valued_on != str(expiry):
            self.faults.append("The option is valued on another day than its expiry.")
        settlement = self.settlement_value()
        if strike is None or expiry is None:
            return None
        return OtcIndex(
            underlying=self.underlying(),
            type=self.text("optionType").lower() or "(absent)",
            strike=strike,
            expiry=expiry,
            style=style,
            settlement=settlement,
        )

    def underlying(self) -> str:
        """An index may be given under several IDs."""
        ids = self.product.iterfind("underlyer//instrumentId")
        names = [index_named(_stripped(found.text)[:_LONGEST_TEXT]) for found in ids]
        if "SPX" in names:
            return "SPX"
        return names[0] if names else _UNNAMED

    def style(self) -> str:
        for tag, style in _STYLES.items():
            if self.has(f"equityExercise/{tag}"):
                return style
        # A Bermudan exercise is already among the faults, as a feature.
        if not self.has(".//equityBermudaExercise"):
            self.faults.append("The trade gives no exercise style.")
        return "european"

    def settlement_value(self) -> str:
        time_type = self.text(".//valuationTimeType", ".//equityExpirationTimeType") or "Close"
        if time_type not in ("OSP", "Close"):
            self.faults.append(f"The settlement value is {time_type}, and must be the opening (OSP) or the close.")
        return "open" if time_type == "OSP" else "close"

    def premium_cents(self, quantity: Decimal | None) -> int | None:
        """The total where it is given, and otherwise from the price of one option."""
        total = self.text("equityPremium/paymentAmount/amount")
        each = self.text("equityPremium/pricePerOption/amount")
        if each and not total:
            price = self.read("premium", _number, each)
            if price is None or quantity is None:
                return None
            total = money_text(to_minor(Fraction(price) * Fraction(quantity)))
        return self.read("premium", parse_money, total)
