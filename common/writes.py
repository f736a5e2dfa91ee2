"""The one guard on whatever changes a default or an auction: its transaction, drill safety and second approval."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from django.db import transaction

from common.access import Actor
from common.drill_safety import for_a_drill, refuse_in_drill
from common.errors import Forbidden
from common.models import Policy

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Write:
    two_officers: bool
    drills_only: bool
    released_for_one: bool = False


WRITES: dict[str, Write] = {}  # by the service's full name
_in_request = ContextVar("in_request", default=False)


def write(
    *,
    two_officers: bool = False,
    drills_only: bool = False,
    released_for_one: bool = False,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Declare a service that writes. Its first argument is what it changes, whose `drill` says whose write it is.

    A service that makes such a thing takes an argument `drill` instead. `released_for_one` is for a write of two
    officers whose API route was released as acting for one.
    """

    def guard(service: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        WRITES[f"{service.__module__}.{service.__name__}"] = Write(two_officers, drills_only, released_for_one)
        parameters = signature(service)

        @wraps(service)
        def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
            call = parameters.bind(*args, **kwargs)
            call.apply_defaults()
            drill = drills_only or _is_for_a_drill(call.arguments)
            if not drill:
                refuse_in_drill("a live default or auction")
            if two_officers and not drill:
                require_second_officer(call.arguments["actor"], released_for_one=released_for_one)
            drill_safety = for_a_drill() if drill else nullcontext()
            with transaction.atomic(), drill_safety:
                return service(*args, **kwargs)

        return guarded

    return guard


def _is_for_a_drill(arguments: Mapping[str, Any]) -> bool:
    if "drill" in arguments:
        return arguments["drill"]
    subject = next(iter(arguments.values()))
    return subject.drill


@contextmanager
def answering_a_request() -> Iterator[None]:
    token = _in_request.set(True)
    try:
        yield
    finally:
        _in_request.reset(token)


def require_second_officer(actor: Actor, *, released_for_one: bool = False) -> None:
    """Binds each person and key behind a request. A script holds the database itself, so no check could bind it."""
    is_a_person = actor.user_id is not None  # and not the house's own machinery, such as the daily cycle
    if not (_in_request.get() and is_a_person) or actor.seconded:
        return
    if released_for_one and actor.key_name and not Policy.current().strict_approvals:
        return
    raise Forbidden("This needs two officers. Propose it, so that another can approve.", code="second_person")
