from decimal import Decimal

import pytest

from common.access import SYSTEM
from common.errors import Refusal
from contracts.kinds import OtcIndex
from contracts.models import Position, Trade
from contracts.services.trades import submit_fpml
from members.services.firms import save_members
from tests.contracts.book import day
from tests.support import public_data

TRADE = """<trade>
  <tradeHeader>
    <partyTradeIdentifier><tradeId>F-1</tradeId></partyTradeIdentifier><tradeDate>2024-06-10</tradeDate>
  </tradeHeader>
  <equityOption>
    <buyerPartyReference href="one"/><sellerPartyReference href="two"/>
    <optionType>Put</optionType>
    <underlyer><singleUnderlyer><index><instrumentId>.SPX</instrumentId></index></singleUnderlyer></underlyer>
    <equityExercise>
      <equityEuropeanExercise>
        <expirationDate><adjustableDate><unadjustedDate>2025-12-19</unadjustedDate></adjustableDate></expirationDate>
      </equityEuropeanExercise>
      <automaticExercise>true</automaticExercise>
      <equityValuation><valuationTimeType>Close</valuationTimeType></equityValuation>
      <settlementCurrency>USD</settlementCurrency><settlementType>Cash</settlementType>
    </equityExercise>
    <strike><strikePrice>5000.5</strikePrice></strike>
    <numberOfOptions>100000</numberOfOptions><optionEntitlement>1.00</optionEntitlement>
    <equityPremium>
      <payerPartyReference href="one"/><receiverPartyReference href="two"/>
      <paymentAmount><currency>USD</currency><amount>25000000.10</amount></paymentAmount>
      <paymentDate><unadjustedDate>2024-06-12</unadjustedDate></paymentDate>
    </equityPremium>
  </equityOption>
</trade>"""
DOCUMENT = f"""<dataDocument xmlns="http://www.fpml.org/FpML-5/confirmation" fpmlVersion="5-13">{TRADE}
<party id="one"><partyId>A</partyId></party><party id="two"><partyId>b</partyId></party></dataDocument>"""


def submit(*changes, document=DOCUMENT):
    for old, new in changes:
        assert old in document
        document = document.replace(old, new)
    return submit_fpml(document.encode(), actor=SYSTEM)


def adding(element):
    return "<strike>", f"{element}<strike>"


def test_a_plain_option_is_booked_once_to_the_parties_firm_accounts(book):
    (trade,) = submit()
    submit()
    assert trade.series.terms == OtcIndex("SPX", "put", Decimal("5000.5"), day("2025-12-19"), "european", "close")
    assert book.held(trade.series.name) == {"A": 100_000, "B": -100_000}
    assert book.at("06-12").cash() == {"06-12": -25_000_000_10}


@pytest.mark.parametrize(
    ("old", "new", "term", "value"),
    [
        (".SPX", ".SP500", "underlying", "SPX"),
        (".SPX", ".GSPC", "underlying", "SPX"),
        (">Close<", ">OSP<", "settlement", "open"),
        ("European", "American", "style", "american"),
        (">Put<", ">Call<", "type", "call"),
        ("equityOption>", "equityOptionTransactionSupplement>", "type", "put"),
        ("2025-12-19", "2025-12-19-05:00", "expiry", day("2025-12-19")),
        ("5000.5", ".5", "strike", Decimal("0.5")),
    ],
)
def test_fpmls_own_words_give_the_terms(book, old, new, term, value):
    (trade,) = submit((old, new))
    assert (trade.reasons, getattr(trade.series and trade.series.terms, term, None)) == ([], value)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (adding("<feature><asian/></feature>"), "Asian"),
        (adding("<feature><barrier/></feature>"), "barrier"),
        (adding("<feature><knock/></feature>"), "knock"),
        (adding("<feature><passThrough/></feature>"), "passThrough"),
        (adding("<fxFeature><quanto/></fxFeature>"), "quanto"),
        (adding("<strategyFeature><strikeSpread/></strategyFeature>"), "strategyFeature"),
        (adding("<somethingNew/>"), "somethingNew"),
        (adding("<equityEffectiveDate>2024-06-11</equityEffectiveDate>"), "starts only"),
        (adding("<multiplier>100</multiplier>"), "entitlement"),
        (adding("<optionType>Call</optionType>"), "twice"),
        (("European", "Bermuda"), "Bermudan"),
        (("<settlementCurrency>USD", "<settlementCurrency>EUR"), "EUR"),
        (("<currency>USD", "<currency>CHF"), "CHF"),
        ((">Cash<", ">Physical<"), "physical"),
        ((">1.00<", ">100<"), "entitlement"),
        (("index>", "equity>"), "single stock"),
        ((".SPX", ".N225"), "not an index that is enabled"),
        ((">true<", ">false<"), "automatic exercise"),
        ((">Close<", ">XETRA<"), "settlement value"),
        (("</equityValuation>", "<futuresPriceValuation>true</futuresPriceValuation></equityValuation>"), "futures"),
        (('<payerPartyReference href="one"', '<payerPartyReference href="two"'), "not paid by the buyer"),
        (("</trade>", "<allocations/></trade>"), "give-up"),
        (("<trade>", "<isCorrection>true</isCorrection><trade>"), "correction"),
        ((">100000<", ">100000.5<"), "whole number"),
        ((">100000<", ">NaN<"), "number of options"),
        (("25000000.10", "25000000.101"), "premium"),
        (("2025-12-19", "2025-02-30"), "expiry"),
    ],
)
def test_each_feature_alone_rejects_an_otherwise_good_trade(book, change, reason):
    (trade,) = submit(change)
    assert (trade.status, [reason in given for given in trade.reasons]) == ("rejected", [True]), trade.reasons
    assert not Position.objects.exists()


def test_each_trade_of_a_document_is_judged_alone(book):
    swap = TRADE.replace("F-1", "F-2").replace("equityOption>", "swap>")
    assert [trade.status for trade in submit((TRADE, swap + TRADE))] == ["rejected", "accepted"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("<dataDocument", '<!DOCTYPE d [<!ENTITY a "A">]><dataDocument'), "entity"),
        (("<dataDocument", '<!DOCTYPE d [<!ENTITY a SYSTEM "absent.txt">]><dataDocument'), "entity"),
        (adding("<a>" * 200 + "</a>" * 200), "deep"),
        (("</trade>", "</trad>"), "well-formed"),
        (('"5-13"', '"4-9"'), "FpML 5"),
        (("F-1", ""), "needs an ID"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_document_that_is_unsafe_or_unreadable_is_refused_whole(book, change, cause):
    with pytest.raises(Refusal, match=cause):
        submit(change)
    assert not Trade.objects.exists()


def test_a_document_over_ten_megabytes_is_refused(book):
    with pytest.raises(Refusal, match="larger than"):
        submit(adding(" " * 10 * 2**20))


def official(name):
    (path,) = public_data("fpml").glob(f"{name}*.xml")
    parties = ("PARTY A", "PARTY B", "DTCC00006440", "DTCC00006441")
    save_members([{"member": code, "deposit": 0} for code in parties], actor=SYSTEM)
    return path.read_text()


# What the three index supplements share: they expire on a Saturday, are small, and settle on a futures price.
SUPPLEMENT = ["not a business day", "500,000", "futures", "valuation dates"]


@pytest.mark.parametrize(
    ("name", "traded", "reasons"),
    [
        ("5-13_eqd-ex01", "2001-07-13", ["single stock", "STM-FP", "EUR", "election", "settlement method"]),
        ("5-10_eqd-ex04", "2001-09-04", [".SSMI", "CHF", "not a business day"]),
        ("5-13_eqd-ex04", "2001-09-04", [".SSMI", "CHF", "not a business day"]),
        ("5-13_eqd-ex05", "2000-06-28", ["Asian", "composite", ".N225", "EUR", "whole number", "100,000", "premium"]),
        ("5-13_eqd-ex09", "2002-01-17", ["Bermudan", "single stock", "ES0113900J37", "EUR", "physical"]),
        ("5-13_eqd-ex10", "2002-03-25", ["barrier", "EUR", "4 months", "number of options"]),
        ("5-13_eqd-ex18", "2006-02-09", ["quanto", ".KS50", "futures", "settlement value"]),
        ("5-13_eqd-ex22", "2002-10-31", [*SUPPLEMENT, "Asian", "CHF"]),
        ("5-13_eqd-ex23", "2002-10-31", [*SUPPLEMENT, "barrier"]),
        ("5-13_eqd-ex25", "2002-10-31", [*SUPPLEMENT, "knock", "CHF"]),
    ],
)
def test_an_official_example_is_rejected_for_its_true_reasons_and_no_other(book, name, traded, reasons):
    book.at(traded)
    (trade,) = submit(document=official(name))
    assert [reason for reason in reasons if reason not in " ".join(trade.reasons)] == []
    assert (trade.status, len(trade.reasons)) == ("rejected", len(reasons)), trade.reasons


@pytest.mark.parametrize("name", ["5-10_eqd-ex04", "5-13_eqd-ex04"])
def test_the_official_index_option_is_accepted_once_it_is_made_eligible(book, name):
    book.at("2001-09-04")
    (trade,) = submit((".SSMI", ".SPX"), ("CHF", "USD"), ("2004-12-19", "2004-12-17"), document=official(name))
    assert trade.series.terms == OtcIndex("SPX", "call", Decimal(8700), day("2004-12-17"), "european", "open")
    assert book.held(trade.series.name) == {"PARTY B": 2500, "PARTY A": -2500}
    assert book.at("2001-09-06").cash("PARTY A") == {"09-06": 300_000_00}
