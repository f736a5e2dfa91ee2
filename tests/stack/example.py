"""The worked example, as the API takes and gives it."""

import json

from tests.support import EXAMPLES

SCENARIO = json.loads((EXAMPLES / "worked-example.json").read_text())


def part(found, expected):
    """What the API says, under the keys that the expected file has."""
    return {key: found[key] for key in expected}


def by_member(page, expected):
    return {row["member"]: part(row, expected[row["member"]]) for row in page["results"]}


def sheet_of(member, bids):
    lines = (line for line in bids if line["member"] == member)
    return {"lines": [{key: value for key, value in line.items() if key != "member"} for line in lines]}
