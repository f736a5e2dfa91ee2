"""Commands for setting up a house."""

import json
from argparse import Namespace

from closeout.environment import new_secrets


def secrets(args: Namespace) -> None:
    values = new_secrets()
    if args.json:
        print(json.dumps(values))
        return
    for name, value in values.items():
        print(f"{name}={value}")


def add_administrator(args: Namespace) -> None:
    # Imported here, because these need Django's settings and `secrets` runs without any.
    from closeout.commands.serving import prepare_database
    from common.access import SYSTEM, Role
    from members.services.people import add_person, invitation_link

    prepare_database()
    person = add_person(args.username, Role.ADMINISTRATOR, email=args.email, actor=SYSTEM)
    link = invitation_link(person)
    if args.json:
        print(json.dumps({"link": link}))
    else:
        print(f"Open this within three days to set a password:\n{link}")
