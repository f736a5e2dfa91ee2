"""The sample house's firms and people. Every firm is made up, and sign-ins are named for their role."""

from datetime import date, timedelta
from random import Random

from django.contrib.auth.hashers import make_password

from closeout.sample.book import PLOVER
from common.access import SYSTEM, Role
from common.days import Calendar, month_before
from common.notices import add_channel
from common.policy import set_policy
from members.models import Account, Person
from members.services.firms import get_member, save_members
from members.services.margins import save_margins
from members.services.people import add_person

MILLION = 1_000_000_00

# Code: name, fund deposit and typical daily risk margin, both in millions of dollars.
FIRMS = {
    "ALDER": ("Alder Securities", 120, 900),
    "BIRCH": ("Birch Markets", 90, 700),
    "CEDAR": ("Cedar Clearing", 80, 520),
    "DOGWOOD": ("Dogwood Trading", 30, 260),
    "ELM": ("Elm Derivatives", 60, 430),
    "FIR": ("Fir Capital Markets", 45, 310),
    "GINKGO": ("Ginkgo Options", 25, 180),
    "NETTLE": ("Nettle Brokers", 80, 600),
    "YEW": ("Yew Partners", 35, 280),
    "ZELKOVA": ("Zelkova Capital", 40, 450),
}
PEOPLE = {
    "admin": (Role.ADMINISTRATOR, None, "The house's administrator. Begin here, with “Start a drill”"),
    "operator": (Role.OPERATOR, None, "An operator, and the second officer for approvals"),
    "alder": (Role.FIRM_ADMINISTRATOR, "ALDER", "Alder Securities, which has an auction to bid in"),
    "alder-2": (Role.BIDDER, "ALDER", "A second bidder at Alder"),
    "birch": (Role.BIDDER, "BIRCH", "Birch Markets, another bidder"),
    "cedar": (Role.BIDDER, "CEDAR", "Cedar Clearing, which paid a Priority Charge"),
    "committee": (Role.COMMITTEE, "ELM", "An advisory committee member from a bidding firm"),
    "auditor": (Role.AUDITOR, None, "An auditor, who reads and changes nothing"),
}
SIGN_INS = {name: description for name, (_, _, description) in PEOPLE.items()}


def load_firms(today: date) -> None:
    set_policy(house_contribution_cents=5 * MILLION, actor=SYSTEM)
    rows = [
        {
            "member": code,
            "name": name,
            "deposit": deposit * MILLION,
            "otc": code != "NETTLE",
            "third_parties": ["Tern Fund"] * (code == "ALDER"),
            "customers": [PLOVER] * (code in ("ALDER", "BIRCH")),
        }
        for code, (name, deposit, _) in FIRMS.items()
    ]
    save_members(rows, actor=SYSTEM)
    random = Random(1)
    margins = [
        {
            "member": code,
            "account": account,
            "date": day,
            "risk_margin": typical * random.randrange(900, 1100) * part * MILLION // 10_000,
        }
        for day in Calendar().between(month_before(today - timedelta(days=55)), today - timedelta(days=1))
        for code, (_, _, typical) in FIRMS.items()
        for account, part in ((Account.FIRM, 7), (Account.CUSTOMER, 3))
    ]
    save_margins(margins, actor=SYSTEM)
    add_channel("ALDER", "desk@alder.example", actor=SYSTEM)


def add_people(password: str) -> None:
    for name, (role, member, _) in PEOPLE.items():
        add_person(
            name, role, member=get_member(member) if member else None, email=f"{name}@sample.example", actor=SYSTEM
        )
    Person.objects.update(password=make_password(password))  # hashed once, since hashing is slow by design
