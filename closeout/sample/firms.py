"""The sample house's firms and people. Every firm is made up, and sign-ins are named for their role."""

from collections.abc import Iterator
from datetime import date, timedelta
from random import Random
from typing import NamedTuple

from django.contrib.auth.hashers import make_password

from closeout.sample.book import HERON, PLOVER, SNIPE, WREN
from common.access import SYSTEM, Role
from common.days import Calendar, month_before
from common.notices import add_channel
from common.policy import set_policy
from common.signing import Json
from members.models import Account, Person
from members.services.firms import get_member, save_members
from members.services.margins import save_margins
from members.services.people import add_person

MILLION = 1_000_000_00


class _Firm(NamedTuple):
    name: str
    deposit_millions: int
    margin_millions: int  # its risk margin on a typical day


class _SignIn(NamedTuple):
    role: Role
    member: str | None
    description: str


FIRMS = {
    "ALDER": _Firm("Alder Securities", deposit_millions=120, margin_millions=900),
    "BIRCH": _Firm("Birch Markets", deposit_millions=90, margin_millions=700),
    "CEDAR": _Firm("Cedar Clearing", deposit_millions=80, margin_millions=520),
    "DOGWOOD": _Firm("Dogwood Trading", deposit_millions=30, margin_millions=260),
    "ELM": _Firm("Elm Derivatives", deposit_millions=60, margin_millions=430),
    "FIR": _Firm("Fir Capital Markets", deposit_millions=45, margin_millions=310),
    "GINKGO": _Firm("Ginkgo Options", deposit_millions=25, margin_millions=180),
    "NETTLE": _Firm("Nettle Brokers", deposit_millions=80, margin_millions=600),
    "YEW": _Firm("Yew Partners", deposit_millions=35, margin_millions=280),
    "ZELKOVA": _Firm("Zelkova Capital", deposit_millions=40, margin_millions=450),
}
PEOPLE = {
    "admin": _SignIn(Role.ADMINISTRATOR, None, "The house's administrator. Begin here, with “Start a drill”"),
    "operator": _SignIn(Role.OPERATOR, None, "An operator, and the second officer for approvals"),
    "alder": _SignIn(
        Role.FIRM_ADMINISTRATOR, "ALDER", "Alder Securities, which has an auction to bid in and a port to answer"
    ),
    "alder-2": _SignIn(Role.BIDDER, "ALDER", "A second bidder at Alder"),
    "birch": _SignIn(Role.BIDDER, "BIRCH", "Birch Markets, another bidder"),
    "cedar": _SignIn(Role.BIDDER, "CEDAR", "Cedar Clearing, which paid a Priority Charge"),
    "committee": _SignIn(Role.COMMITTEE, "ELM", "An advisory committee member from a bidding firm"),
    "auditor": _SignIn(Role.AUDITOR, None, "An auditor, who reads and changes nothing"),
}
SIGN_INS = {name: sign_in.description for name, sign_in in PEOPLE.items()}

_THIRD_PARTIES = {"ALDER": ["Tern Fund"]}
_CUSTOMERS = {"ALDER": [PLOVER], "BIRCH": [PLOVER], "YEW": [HERON, SNIPE, WREN]}
_PERCENT_OF_MARGIN = {Account.FIRM: 70, Account.CUSTOMER: 30}


def load_firms(today: date) -> None:
    set_policy(house_contribution_cents=5 * MILLION, actor=SYSTEM)
    save_members([_member_row(code, firm) for code, firm in FIRMS.items()], actor=SYSTEM)
    save_margins(list(_margin_rows(today)), actor=SYSTEM)
    add_channel("ALDER", "desk@alder.example", actor=SYSTEM)


def _member_row(code: str, firm: _Firm) -> Json:
    return {
        "member": code,
        "name": firm.name,
        "deposit": firm.deposit_millions * MILLION,
        "otc": code != "NETTLE",
        "third_parties": _THIRD_PARTIES.get(code, []),
        "customers": _CUSTOMERS.get(code, []),
    }


def _margin_rows(today: date) -> Iterator[Json]:
    """Within a tenth of each firm's typical margin, from the month before the settled default until yesterday."""
    random = Random(1)
    first_day = month_before(today - timedelta(days=55))
    yesterday = today - timedelta(days=1)
    for day in Calendar().between(first_day, yesterday):
        for code, firm in FIRMS.items():
            for account, percent in _PERCENT_OF_MARGIN.items():
                typical_cents = firm.margin_millions * MILLION * percent // 100
                cents = typical_cents * random.randrange(900, 1_100) // 1_000
                yield {"member": code, "account": account, "date": day, "risk_margin": cents}


def add_people(password: str) -> None:
    for name, sign_in in PEOPLE.items():
        member = get_member(sign_in.member) if sign_in.member else None
        add_person(name, sign_in.role, member=member, email=f"{name}@sample.example", actor=SYSTEM)
    Person.objects.update(password=make_password(password))  # hashed once, since hashing is slow by design
