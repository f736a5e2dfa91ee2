"""Commands for setting up a house."""

import json
from argparse import Namespace

from closeout.environment import new_secrets


def secrets(args: Namespace) -> None:
    values = new_secrets()
    print(json.dumps(values) if args.json else "\n".join(f"{name}={value}" for name, value in values.items()))


def add_administrator(args: Namespace) -> None:
    from closeout.commands.serving import prepare_database
    from common.access import SYSTEM, Role
    from members.services.people import add_person, invitation_link

    prepare_database()
    link = invitation_link(add_person(args.username, Role.ADMINISTRATOR, email=args.email, actor=SYSTEM))
    print(json.dumps({"link": link}) if args.json else f"Open this within three days to set a password:\n{link}")
