"""The steps of `make freeze` that run on the released code: `python -m tests.release.making STEP FOLDER`."""

import json
import sys
from pathlib import Path

from tests.release.frozen import Release
from tests.release.starting import start_django


def house(release):
    from tests.release.house import build

    release.save("people.json", json.dumps(build(), indent=2) + "\n")


def visit(release):
    from tests.release.visit import documents, make_visit

    people = release.json("people.json")
    for name, document in documents(people).items():
        release.save(f"{name}.json", json.dumps(document) + "\n")
    release.save("visit.json.gz", json.dumps(make_visit(people)))


def interfaces(release):
    from tests.release.addresses import page_addresses
    from tests.release.flags import commands
    from tests.release.names import public_names
    from tests.release.openapi import openapi_document

    release.save("names.json", _an_entry_a_line(public_names(Path.cwd())))
    release.save("flags.json", _an_entry_a_line(commands()))
    release.save("addresses.json", json.dumps(page_addresses(), indent=0) + "\n")
    release.save("openapi.json.gz", json.dumps(openapi_document()))


def _an_entry_a_line(entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    start_django()
    step = {"house": house, "visit": visit, "interfaces": interfaces}[sys.argv[1]]
    step(Release(Path(sys.argv[2])))
