"""The worked example, played over HTTP in steps, so that a test can break something between any two."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count
from threading import Event

import requests

from common.days import HOUSE_ZONE, Calendar
from tests.stack.clients import Api
from tests.stack.example import SCENARIO, by_member, part, sheet_of
from tests.stack.processes import wait_for
from tests.support import CLOSEOUT, EXAMPLES, clean_environment

SCRIPT = SCENARIO["default"]
(LOT,) = SCRIPT["auctions"]
*SURVIVORS, DEFAULTER = SCENARIO["members"]
WINDOW = 900  # seconds. No test waits for it: each moves the deadline when it is ready.
MOST_BIDS = 400  # from each thread of a rush
FIRST_AND_FINAL = {"version": 1, "provisional": False, "provisional_because": []}


def now():
    return datetime.now(UTC)


@cache
def undisturbed():
    command = [*CLOSEOUT, "replay", "--json", EXAMPLES / "worked-example.json"]
    return json.loads(subprocess.check_output(command, env=clean_environment()))


def _undisturbed_rounds():
    (auction,) = undisturbed()["auctions"]
    return auction["rounds"]


def digest_of(sheet):
    return sheet["receipt"]["body"]["digest"]


class House:
    """The example's survivors. Each default has a new defaulter and ends in a replenishment, so all are alike."""

    def __init__(self, site):
        self.site = site
        self._numbers = count(1)
        self.keys = site.add_people(one="administrator", two="operator")
        self.api("one").call("put", "policy/", SCENARIO["policy"])
        self.send("members/", {"members": SURVIVORS})
        margins = [row for row in SCENARIO["margins"] if row["member"] != DEFAULTER["member"]]
        # A drill is dated today, so it needs last month's.
        first_of_this_month = now().astimezone(HOUSE_ZONE).date().replace(day=1)
        day = Calendar().on_or_after(first_of_this_month - timedelta(days=20))
        recent = [row | {"date": day.isoformat()} for row in margins if row["date"] == "2020-02-27"]
        self.send("margins/", {"margins": margins + recent})
        self.keys |= site.add_people(**{member: ("bidder", member) for member in "ABCD"})

    def api(self, who):
        """On a new connection, since an old one may be to a server that has been killed."""
        return Api(self.site.url, self.keys[who])

    def read(self, path):
        return self.api("one").read(path)

    def send(self, path, body=None, **options):
        return self.api("one").send(path, body, **options)

    def propose(self, path, body=None):
        """Returns the path at which the second officer approves."""
        proposal = self.send(path, body, expect=202)
        return f"approvals/{proposal['id']}/approval/"

    def agree(self, path, body=None):
        return self.api("two").send(self.propose(path, body))

    def declare(self):
        member = f"Z{next(self._numbers)}"
        self.send("members/", {"members": [DEFAULTER | {"member": member, "name": member}]})
        declaration = part(SCRIPT, ["date", "margin", "other_assets"]) | {"member": member}
        return Case(self, self.agree("defaults/", declaration)["default"])

    def audit(self, *arguments, **options):
        report = json.loads(self.site.run("closeout", "audit", "--json", *arguments, **options))
        assert report["faults"] == []
        return report

    def start_drill(self):
        drill = {"member": "N", "shock": "25", "seed": 1, "window_seconds": 12, "unattended": True}
        return self.send("drills/", drill)["id"]

    def drill_result(self, drill):
        wait_for(lambda: self.read(f"drills/{drill}/")["status"] == "finished", "the drill to finish")
        default = self.read(f"drills/{drill}/")["default"]
        entries = self.read(f"ledger/?book=drill:{default}")["results"]
        return {
            "waterfall": self.read(f"defaults/{default}/waterfall/"),
            "charges": self.read(f"defaults/{default}/charges/")["results"],
            "ledger": [part(entry, ["source", "target", "amount"]) for entry in entries],
        }


class Case:
    """A default whose auction is open. `round` is the path of its latest round."""

    def __init__(self, house, default):
        self.house = house
        self.site = house.site
        self.default = default
        self.path = f"defaults/{default}"
        self.acknowledged = []  # sheets, as the API answered them
        self._rounds = []
        house.send(f"{self.path}/flows/", *SCRIPT["other_flows"])
        house.api("one").call("put", f"{self.path}/finding/", {"text": "No other close-out is feasible."})
        self.auction = house.send(f"{self.path}/auctions/", part(LOT, ["name", "positions"]))["id"]
        house.send(f"auctions/{self.auction}/rounds/", {"window_seconds": WINDOW, "accept_warnings": True})
        self.await_next_round()

    @property
    def round_id(self):
        return self._rounds[-1]

    @property
    def round(self):
        return f"rounds/{self.round_id}"

    @property
    def _round_index(self):
        """The latest round's place among the example's."""
        return len(self._rounds) - 1

    @property
    def state(self):
        # Asked of the database, so that no request can be what moves the round on.
        return self.site.sql("SELECT state FROM auctions_round WHERE id = %s", self.round_id)[0][0]

    def await_state(self, state):
        wait_for(lambda: self.state == state, f"{self.round} to be {state}")

    def await_next_round(self):
        self._rounds.append(self.house.read(f"auctions/{self.auction}/")["rounds"][-1]["id"])
        self.await_state("open")

    def set_deadline(self, moment=None):
        self.site.sql("UPDATE auctions_round SET closes_at = %s WHERE id = %s", moment or now(), self.round_id)

    def close(self):
        self.set_deadline()
        self.await_state("closed")

    def sheet(self, member):
        return sheet_of(member, LOT["rounds"][self._round_index]["bids"])

    def bid(self, member):
        """Send the member's sheet. Sending it again replaces it with its like, so the result stays the example's."""
        response = self.house.api(member).http.post(f"{self.round}/sheets/", json=self.sheet(member))
        if response.status_code == 201:
            self.acknowledged.append(response.json())
        return response

    def bid_all(self):
        refused = [member for member in "ABCD" if self.bid(member).status_code != 201]
        assert refused == list(_undisturbed_rounds()[self._round_index]["refused"])

    @contextmanager
    def rush(self, threads_each=1):
        """A, B and C bid again and again during the block. Yields the answers so far."""
        answers = []
        over = Event()
        members = [member for _ in range(threads_each) for member in "ABC"]

        def keep_bidding(member):
            for _ in range(MOST_BIDS):
                with suppress(requests.ConnectionError, requests.exceptions.ChunkedEncodingError):
                    answers.append(self.bid(member))
                if over.wait(0.02):
                    return

        with ThreadPoolExecutor(len(members)) as threads:
            bidders = threads.map(keep_bidding, members)
            try:
                wait_for(lambda: len(answers) >= 5 * len(members), "the rush to start")
                yield answers
            finally:
                over.set()
            list(bidders)  # raises what they raised

    def stored(self):
        """The sheets of the latest round, oldest first."""
        sheets = self.house.read(f"sheets/?round={self.round_id}&page_size=1000")
        found = sheets["results"]
        while sheets["next"]:
            sheets = self.house.read(sheets["next"])
            found += sheets["results"]
        return sorted(found, key=lambda sheet: sheet["id"])

    def assert_every_acknowledged_bid_counts(self):
        """Each was kept, and the signed list has each firm's last."""
        round = self.house.read(f"{self.round}/")
        stored = self.stored()
        acknowledged = {digest_of(sheet) for sheet in self.acknowledged if sheet["sheet"]["round"] == round["uid"]}
        assert acknowledged
        assert acknowledged <= set(map(digest_of, stored)), "an acknowledged bid was lost"
        last = {sheet["member"]: digest_of(sheet) for sheet in stored}
        assert round["manifest"]["body"]["digests"] == sorted(last.values()), "an acknowledged bid was not counted"

    def downtime(self):
        return self.house.read(f"{self.round}/recommendation/")["downtime"]

    def assert_the_operator_is_told_of_the_outage(self):
        self.await_state("closed")
        assert self.downtime()[-1].endswith("until after the deadline.")
        assert self.house.send(f"{self.round}/decision/", self._advice(), expect=400)["code"] == "reason_needed"

    def _advice(self):
        return part(self.house.read(f"{self.round}/recommendation/"), ["outcome", "price"])

    def decide(self, reason=""):
        """As recommended. With no reason, this also shows that no outage was reported."""
        self.await_state("closed")
        self.assert_every_acknowledged_bid_counts()
        self.house.agree(f"{self.round}/decision/", self._advice() | {"reason": reason})

    def sell_the_rest(self):
        self.await_next_round()
        self.bid_all()
        self.close()
        self.decide()

    def settle(self):
        self.house.agree(f"{self.path}/settlement/")

    def finish(self, reason=""):
        """Everything after the first round's deadline."""
        self.decide(reason)
        self.sell_the_rest()
        self.settle()
        self.assert_undisturbed()

    def assert_undisturbed(self):
        read = self.house.read
        expected = undisturbed()
        self.house.send(f"{self.path}/replenishment/")
        for round, played in zip(self._rounds, _undisturbed_rounds(), strict=True):
            result = part(played, ["outcome", "price", "sold"])
            assert part(read(f"rounds/{round}/"), result) == result
            assert by_member(read(f"awards/?round={round}"), played["awards"]) == played["awards"]
        assert read(f"{self.path}/waterfall/") == expected["waterfall"] | FIRST_AND_FINAL
        assert by_member(read(f"{self.path}/charges/"), expected["charges"]) == expected["charges"]
        steps = self.site.sql(
            "SELECT action FROM common_auditevent WHERE subject IN (%s, %s) "
            "AND action IN ('round.opened', 'round.closed', 'round.decided', 'default.settled') ORDER BY id",
            f"auction:{self.auction}",
            f"default:{self.default}",
        )
        one_round = ["round.opened", "round.closed", "round.decided"]
        assert [step for (step,) in steps] == [*one_round, *one_round, "default.settled"]
        self.house.audit()
