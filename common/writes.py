"""The one guard on whatever changes a default or an auction: its transaction, drill safety and second approval."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from django.db import transaction

from common.access import Actor
from common.drill_safety import for_a_drill, refuse_in_drill
from common.errors import Forbidden

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Write:
    two_officers: bool
    drills_only: bool


WRITES: dict[str, Write] = {}  # by the service's full name


def write(
    *,
    two_officers: bool = False,
    drills_only: bool = False,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Declare a service that writes. Its first argument is what it changes, whose `drill` says whose write it is.

    A service that makes such a thing takes an argument `drill` instead.
    """

    def guard(service: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        WRITES[f"{service.__module__}.{service.__name__}"] = Write(two_officers, drills_only)
        parameters = signature(service)

        @wraps(service)
        def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
            call = parameters.bind(*args, **kwargs)
            call.apply_defaults()
            drill = drills_only or _is_for_a_drill(call.arguments)
            if not drill:
                refuse_in_drill("a live default or auction")
            if two_officers and not drill:
                _require_second_officer(call.arguments["actor"])
            with transaction.atomic(), for_a_drill() if drill else nullcontext():
                return service(*args, **kwargs)

        return guarded

    return guard


def _is_for_a_drill(arguments: Mapping[str, Any]) -> bool:
    if "drill" in arguments:
        return arguments["drill"]
    subject = next(iter(arguments.values()))
    return subject.drill


def _require_second_officer(actor: Actor) -> None:
    """Binds everyone who comes through a page or the API. The house's own machinery has no sign-in, and no second."""
    if actor.user_id is not None and not actor.seconded:
        raise Forbidden("This needs two officers. Propose it, so that another can approve.", code="second_person")
