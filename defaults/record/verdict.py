"""What the check of a record says, in any format."""

from dataclasses import dataclass

from common.errors import Invalid


@dataclass(frozen=True)
class Trusted:
    """Something that the record cannot prove, so that it rests on the house's word."""

    what: str
    # Paths in the record's body, in which `*` is any key or index. One that ends at a list or a map stands for
    # which entries it has, and not for what is in them.
    fields: list[str]


@dataclass(frozen=True)
class Verdict:
    title: str
    findings: list[str]
    taken_on_trust: list[Trusted]


def require(holds: object, fault: str) -> None:
    if not holds:
        raise Invalid(fault, code="does_not_verify")


def require_equal(stated: object, worked_out: object, place: str) -> None:
    """Names the first figure that differs."""
    if stated == worked_out:
        return
    if isinstance(stated, dict) and isinstance(worked_out, dict):
        for key in worked_out | stated:
            require_equal(stated.get(key), worked_out.get(key), f"{place}.{key}")
    elif isinstance(stated, list) and isinstance(worked_out, list) and len(stated) == len(worked_out):
        for index, item in enumerate(stated):
            require_equal(item, worked_out[index], f"{place}[{index}]")
    else:
        raise Invalid(f"{place} is stated as {stated}, but works out as {worked_out}.", code="does_not_verify")
