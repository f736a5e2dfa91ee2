"""Who is acting, and what each role may do."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeVar

from common.errors import Forbidden, NotFound

Rows = TypeVar("Rows", bound=Any)


class Permission(StrEnum):
    """Each value is also a scope that an API key can be limited to."""

    READ = "read"  # one's own firm's affairs, and what every member is told
    BID = "bid"
    EXERCISE = "exercise"
    MANAGE_FIRM = "manage_firm"
    READ_CASE = "read_case"  # a default's progress, without bids or the defaulter's resources
    READ_HOUSE = "read_house"
    ADVISE = "advise"
    FEED = "feed"  # members, deposits, margins, portfolios, market data and exchange notices
    SUBMIT_TRADES = "submit_trades"
    OPERATE = "operate"
    ADMINISTER = "administer"


class Role(StrEnum):
    ADMINISTRATOR = "administrator"
    OPERATOR = "operator"
    COMMITTEE = "committee"
    AUDITOR = "auditor"
    FIRM_ADMINISTRATOR = "firm_administrator"
    BIDDER = "bidder"
    VIEWER = "viewer"

    @property
    def label(self) -> str:
        return self.replace("_", " ").capitalize()


FIRM_ROLES = (Role.FIRM_ADMINISTRATOR, Role.BIDDER, Role.VIEWER)

# For what the house reads in full and a firm in part.
READERS = (Permission.READ, Permission.READ_HOUSE)

_READER = {Permission.READ, Permission.READ_CASE, Permission.READ_HOUSE}
_OPERATOR = _READER | {Permission.FEED, Permission.OPERATE}
_BIDDER = {Permission.READ, Permission.BID, Permission.EXERCISE}
_GRANTS = {
    Role.ADMINISTRATOR: _OPERATOR | {Permission.ADMINISTER, Permission.SUBMIT_TRADES},
    Role.OPERATOR: _OPERATOR,
    Role.COMMITTEE: _READER | {Permission.ADVISE},
    Role.AUDITOR: _READER,
    Role.FIRM_ADMINISTRATOR: _BIDDER | {Permission.MANAGE_FIRM},
    Role.BIDDER: _BIDDER,
    Role.VIEWER: {Permission.READ},
}


def granted(role: Role, member: str | None) -> frozenset[Permission]:
    # Whoever works for a member sees no other firm's affairs, even from a seat on the committee.
    if member:
        return frozenset(_GRANTS[role] - {Permission.READ_HOUSE})
    return frozenset(_GRANTS[role])


@dataclass(frozen=True)
class Actor:
    """A person, a person's API key, or the house's own machinery."""

    name: str
    permissions: frozenset[Permission]
    member: str | None = None
    user_id: int | None = None
    key_name: str = ""
    seconded: bool = False  # carrying out a proposal that a second officer has approved

    def can(self, permission: Permission) -> bool:
        return permission in self.permissions

    def require(self, *any_of: Permission) -> None:
        if self.permissions.isdisjoint(any_of):
            holder = "This API key" if self.key_name else "Your role"
            raise Forbidden(f"{holder} does not allow this. It needs the permission “{' or '.join(any_of)}”.")

    def require_firm(self, permission: Permission) -> str:
        """The firm that the actor does this for."""
        self.require(permission)
        if not self.member:
            raise Forbidden("Only a member firm can do this.")
        return self.member

    def require_sight_of(self, member: str) -> None:
        is_own_firm = self.member == member and self.can(Permission.READ)
        if not (is_own_firm or self.can(Permission.READ_HOUSE)):
            # Not "forbidden", which would confirm that the thing exists.
            raise NotFound("Your firm has no such record.")

    def visible(self, rows: Rows, field: str = "member") -> Rows:
        """All of a queryset for the house, and for a firm its own rows."""
        if self.can(Permission.READ_HOUSE):
            return rows
        return rows.filter(**{field: self.require_firm(Permission.READ)})

    @property
    def signature(self) -> str:
        return f"{self.name} (key {self.key_name})" if self.key_name else self.name


SYSTEM = Actor("Closeout", granted(Role.ADMINISTRATOR, member=None))


def acting_as(role: Role, name: str, member: str | None = None) -> Actor:
    """An actor with no sign-in: a simulated bidder, or an officer in a replay."""
    return Actor(name, granted(role, member), member)
