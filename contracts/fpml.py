"""Trades from FpML 5. An element that is not known to be harmless rejects the trade, so no feature is ever dropped."""

import re
from collections.abc import Callable, Collection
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
_PRODUCTS = ("equityOption", "equityOptionTransactionSupplement", "brokerEquityOption")
_STYLES = {"equityEuropeanExercise": "european", "equityAmericanExercise": "american"}
_EXERCISE = "expirationDate equityExpirationTimeType equityExpirationTime expirationTimeDetermination"
_HARMLESS = {
    "trade": f"tradeHeader calculationAgent calculationAgentBusinessCenter documentation governingLaw collateral "
    f"brokerPartyReference determiningParty hedgingParty {' '.join(_PRODUCTS)}",
    "product": "primaryAssetClass secondaryAssetClass productType productId assetClass buyerPartyReference "
    "sellerPartyReference optionType equityEffectiveDate underlyer notional equityExercise methodOfAdjustment "
    "extraordinaryEvents strike spotPrice numberOfOptions optionEntitlement multiplier equityPremium "
    "exchangeLookAlike exchangeTradedContractNearest multipleExchangeIndexAnnexFallback "
    "componentSecurityIndexAnnexFallback "
    "localJurisdiction deltaCrossed brokerageFee brokerNotes",
    "underlyer": "singleUnderlyer",
    "singleUnderlyer": "index openUnits",
    "equityExercise": f"{' '.join(_STYLES)} automaticExercise equityValuation settlementDate settlementCurrency "
    "settlementPriceSource settlementType",
    "equityEuropeanExercise": _EXERCISE,
    "equityAmericanExercise": (
        f"{_EXERCISE} commencementDate latestExerciseTime latestExerciseTimeType equityMultipleExercise"
    ),
    "equityValuation": "valuationTimeType valuationTime valuationDate futuresPriceValuation optionsPriceValuation",
    "strike": "strikePrice currency",
    "equityPremium": "payerPartyReference receiverPartyReference premiumType paymentAmount paymentDate pricePerOption "
    "percentageOfNotional swapPremium",
}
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
    if not root.get("fpmlVersion", "5").startswith("5") or not (trades := root.findall("trade")):
        raise Invalid(f"{name} is not an FpML 5 document with a new trade in it.")
    parties = {}
    for party in root.findall("party"):
        codes = [(element.text or "").strip().upper()[:200] for element in party.findall("partyId")]
        parties[party.get("id", "")] = next((code for code in codes if code in members), codes[0] if codes else "")
    withdrawn = re.search("Retracted|Cancel|Disputed", root.tag) or (root.findtext("isCorrection") or "").strip() in (
        "true",
        "1",
    )
    heading = ["A correction or a withdrawal cannot be cleared. Submit a new trade."] if withdrawn else []
    return [_Reader(trade, parties, today, list(heading)).ticket() for trade in trades]


def _day(text: str) -> date:
    day = date.fromisoformat(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text))
    if not 1900 < day.year < 2200:
        raise ValueError(text)
    return day


def _number(text: str) -> Decimal:
    if not re.fullmatch(r"[+-]?([0-9]{1,15}(\.[0-9]{0,20})?|\.[0-9]{1,20})", text):
        raise ValueError(text)
    return Decimal(text)


class _Reader:
    def __init__(self, trade: Element, parties: dict[str, str], today: date, faults: list[str]) -> None:
        self.trade, self.parties, self.today, self.faults = trade, parties, today, faults
        self.product = next((child for child in trade if child.tag in _PRODUCTS), Element("absent"))

    def text(self, *paths: str) -> str:
        return next((text[:200] for path in paths if (text := (self.product.findtext(path) or "").strip())), "")

    def read(self, what: str, parse: Callable[[str], Value], text: str) -> Value | None:
        try:
            return parse(text)
        except (ValueError, Invalid):
            self.faults.append(
                f"The {what}, {text}, cannot be read exactly." if text else f"The trade gives no {what}."
            )
            return None

    def date_at(self, what: str, path: str) -> date | None:
        return self.read(what, _day, self.text(f"{path}//adjustedDate", f"{path}//unadjustedDate"))

    def party(self, path: str) -> Holder:
        reference = self.product.find(path)
        return Holder(
            self.parties.get("" if reference is None else reference.get("href", ""), "") or "(unnamed)", "firm"
        )

    def ticket(self) -> Ticket:
        trade_id = (self.trade.findtext("tradeHeader//tradeId") or "").strip()
        trade_date = self.read("trade date", _day, (self.trade.findtext("tradeHeader/tradeDate") or "").strip())
        buyer, seller = self.party("buyerPartyReference"), self.party("sellerPartyReference")
        self.features(self.trade, "trade")
        if self.product.tag == "absent":
            return Ticket(
                trade_id,
                buyer,
                seller,
                None,
                None,
                None,
                None,
                trade_date,
                [*self.faults, "This is not an equity option."],
            )
        self.conventions(buyer, seller)
        terms, quantity = self.terms(), self.read("number of options", _number, self.text("numberOfOptions"))
        premium, premium_date = self.premium(quantity), self.date_at("premium date", "equityPremium/paymentDate")
        return Ticket(
            trade_id,
            buyer,
            seller,
            terms,
            quantity,
            premium,
            premium_date,
            trade_date,
            list(dict.fromkeys(self.faults)),
        )

    def features(self, element: Element, kind: str) -> None:
        seen = set()
        for child in element:
            slot = "product" if child.tag in _PRODUCTS else "style" if child.tag in _STYLES else child.tag
            if child.tag not in _HARMLESS[kind].split():
                for feature in (list(child) or [child]) if child.tag == "feature" else [child]:
                    self.faults.append(
                        f"The trade has {_FEATURES.get(feature.tag, f'a feature ({feature.tag[:60]})')}."
                    )
            elif slot in seen and kind != "trade" and not slot.startswith(("product", "secondary")):
                self.faults.append(f"The trade gives {child.tag} twice.")
            elif slot == "product" and child is not self.product:
                self.faults.append("The trade holds more than one option.")
            elif (inner := "product" if slot == "product" else child.tag) in _HARMLESS:
                self.features(child, inner)
            seen.add(slot)

    def conventions(self, buyer: Holder, seller: Holder) -> None:
        paths = (".//settlementCurrency", "equityPremium//currency", "strike/currency", "notional/currency")
        currencies = {(found.text or "").strip()[:9] for path in paths for found in self.product.findall(path)}
        self.faults += [
            f"The trade is in {currency}, and only USD is cleared." for currency in sorted(currencies - {"USD"})
        ]
        if (delivery := self.text(".//settlementType")) not in ("Cash", ""):
            self.faults.append(f"The settlement is {delivery.lower()}, and only cash is cleared.")
        for path in ("optionEntitlement", "multiplier"):
            if self.text(path) and self.read(path, _number, self.text(path)) not in (1, None):
                self.faults.append(f"The entitlement is {self.text(path)} a contract, and must be 1.")
        if {self.text(".//futuresPriceValuation"), self.text(".//optionsPriceValuation")} & {"true", "1"}:
            self.faults.append("The option settles on a futures or options price, not on the index.")
        if self.text(".//automaticExercise") in ("false", "0"):
            self.faults.append("The trade rules out automatic exercise.")
        for start in (self.text(".//commencementDate//unadjustedDate"), self.text("equityEffectiveDate")):
            if start and (self.read("start date", _day, start) or self.today) > self.today:
                self.faults.append(f"The option starts only on {start}.")
        payers = (self.party("equityPremium/payerPartyReference"), self.party("equityPremium/receiverPartyReference"))
        if self.product.find("equityPremium") is not None and payers != (buyer, seller):
            self.faults.append("The premium is not paid by the buyer to the seller.")
        if any("give" in (role.text or "").lower() for role in self.trade.iterfind("tradeHeader//relatedParty/role")):
            self.faults.append("The trade has a give-up.")

    def terms(self) -> OtcIndex | None:
        names = [
            index_named((found.text or "").strip()[:200]) for found in self.product.iterfind("underlyer//instrumentId")
        ]
        strike = self.read("strike", _number, self.text("strike/strikePrice"))
        expiry = self.date_at("expiry", "equityExercise//expirationDate")
        styles = [style for tag, style in _STYLES.items() if self.product.find(f"equityExercise/{tag}") is not None]
        if not styles and self.product.find(".//equityBermudaExercise") is None:
            self.faults.append("The trade gives no exercise style.")
        if self.text(".//valuationDate//unadjustedDate")[:10] not in ("", str(expiry)):
            self.faults.append("The option is valued on another day than its expiry.")
        value = self.text(".//valuationTimeType", ".//equityExpirationTimeType") or "Close"
        if value not in ("OSP", "Close"):
            self.faults.append(f"The settlement value is {value}, and must be the opening (OSP) or the close.")
        if strike is None or expiry is None:
            return None
        underlying = "SPX" if "SPX" in names else names[0] if names else "(unnamed)"
        style, settlement = styles[0] if styles else "european", "open" if value == "OSP" else "close"
        return OtcIndex(underlying, self.text("optionType").lower() or "(absent)", strike, expiry, style, settlement)

    def premium(self, quantity: Decimal | None) -> int | None:
        total, each = self.text("equityPremium/paymentAmount/amount"), self.text("equityPremium/pricePerOption/amount")
        if total or not each:
            return self.read("premium", parse_money, total)
        price = self.read("premium", _number, each)
        return (
            None
            if price is None or quantity is None
            else self.read("premium", parse_money, money_text(to_minor(Fraction(price) * Fraction(quantity))))
        )
