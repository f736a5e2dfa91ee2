"""Large made-up houses. These functions run in a process of the house that they fill."""

import json
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from auctions.services.rounds import advance_round
from auctions.sheets import Line
from benchmarks.measuring import peak_megabytes, seconds
from closeout.scenarios.playing import Player
from closeout.scenarios.reading import AuctionScript, DefaultScript, RoundScript, Scenario
from common import clock
from common.access import SYSTEM, Role
from common.days import month_before
from common.portfolios import Holding
from defaults.record.making import house_record
from defaults.services import cases, lots
from members.models import Member
from members.services.people import add_person, issue_key

CODES = [f"M{number:03}" for number in range(105)]
NAV = -5 * 10**11


def _scenario(today: date, auctions: list[AuctionScript]) -> Scenario:
    members = [{"member": code, "deposit": 10**9 + n * 10**7} for n, code in enumerate([*CODES, "Z"])]
    margins = [
        {"member": c, "account": "firm", "date": month_before(today), "risk_margin": 10**10 + n}
        for n, c in enumerate(CODES)
    ]
    return Scenario("", "", {}, members, margins, DefaultScript("Z", today, {"margin_cents": 4 * 10**11}, [], auctions))


def whole_default(positions: int, lines: int) -> dict[str, float]:
    """From loading the members to the signed record. Nearly every member wins something."""
    random, today = Random(1), date(2020, 3, 20)
    holdings = [
        Holding(
            "SPX",
            "put",
            Decimal(1000 + n),
            date(2022, 12, 16),
            "european",
            "close",
            1,
            -random.randrange(1, 10**6),
            Decimal(200),
        )
        for n in range(positions)
    ]
    sheets = {code: [Line(12_000 // lines, NAV - random.randrange(10**10)) for _ in range(lines)] for code in CODES}
    auction = AuctionScript("", "Lot", "firm", NAV, None, holdings, [RoundScript("", sheets, set(), "recommended")])
    player = Player(_scenario(today, [auction]))

    def play() -> None:
        default = player.play().default
        assert default and default.settled_at
        house_record(default, actor=SYSTEM)

    return {"seconds": seconds(play), "megabytes": peak_megabytes()}


def print_open_round() -> None:
    """An open round, with a key and a stock token for each member."""
    from rest_framework.authtoken.models import Token

    Player(_scenario(clock.today(), [])).load_house()
    default = cases.declare("Z", clock.today(), actor=SYSTEM)
    cases.record_finding(default, "A benchmark.", actor=SYSTEM)
    auction = lots.add_lot(default, "Lot", nav_cents=NAV, actor=SYSTEM)
    round = lots.open_lot(auction, window=timedelta(hours=1), accept_warnings=True, actor=SYSTEM)
    advance_round(round.pk)
    people = [
        add_person(m.code, Role.FIRM_ADMINISTRATOR, member=m, actor=SYSTEM) for m in Member.objects.exclude(code="Z")
    ]
    keys = [issue_key("bench", person.actor.permissions, actor=person.actor) for person in people]
    print(json.dumps({"round": round.pk, "keys": keys, "tokens": [Token.objects.create(user=p).key for p in people]}))
