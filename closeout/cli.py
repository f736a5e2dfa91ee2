"""The `closeout` command. Any subcommand that is not defined here is Django's, such as `migrate`."""

import argparse
import os
import sys
from collections.abc import Sequence
from datetime import date
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from django.core.exceptions import ImproperlyConfigured

from common.documents.text import printable
from common.errors import Refusal

# Which house a command works on: none, a throwaway one, the embedded one, or whichever is configured.
House = Literal["none", "scratch", "embedded", "configured"]


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError(f"{text} is not a port from 0 to 65535")
    return int(text)


def _parser() -> tuple[argparse.ArgumentParser, set[str]]:
    parser = argparse.ArgumentParser(
        prog="closeout",
        description="Default management for a clearing house.",
        epilog="Django's commands also work: migrate, check, changepassword and the rest.",
    )
    parser.add_argument("--version", action="version", version=version("closeout"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, house: House, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument("--json", action="store_true", help="print only JSON on standard output")
        sub.set_defaults(handler=handler, house=house)
        return sub

    demo = command("demo", "serving.demo", "embedded", "Start the embedded house on loopback, with sample data.")
    demo.add_argument("--port", type=_port, default=8000, help="0 takes any free port (default: 8000)")

    replay = command("replay", "replay.replay", "scratch", "Play scenarios in a scratch database and report on them.")
    replay.add_argument("files", nargs="+", type=Path, metavar="FILE")
    replay.add_argument("--record", type=Path, metavar="OUT", help="save the signed auction record")

    verify = command("verify", "verify.verify", "none", "Check a signed record, with no database or server.")
    verify.add_argument("record", type=Path, metavar="RECORD")
    verify.add_argument("--key", default="", help="the signing key to expect: its ID, or the public key")

    value = command("value", "value.value", "none", "Value a portfolio from Cboe's quotes.")
    value.add_argument("positions", type=Path, metavar="POSITIONS")
    value.add_argument(
        "--as-of", type=date.fromisoformat, metavar="DATE", help="refuse quotes that are stale on this day"
    )
    load = command("load-market", "market.load_market", "configured", "Load quotes or history into the house.")
    for market in (value, load):
        market.add_argument("--quotes", type=Path, metavar="FILE", required=market is value, help="Cboe's option chain")
        market.add_argument("--dealer-quotes", type=Path, metavar="FILE", help="expiry, strike, implied_volatility")
        market.add_argument("--history", type=Path, metavar="FILE", help="date, spx_close, vix_close")
        market.add_argument("--decimal-mark", choices=[".", ","], help="for a table that does not show it")
        market.add_argument("--date-order", choices=["dmy", "mdy"], help="for a table that does not show it")

    command("cycle", "cycle.cycle", "configured", "Run the daily cycle for every day that is due. Beat does the same.")

    audit = command("audit", "audit.audit", "configured", "Check the audit trail, the ledger and the sheets.")
    audit.add_argument("--head", default="", help="a checkpoint's digest, kept from before, that must still be there")

    serve = command(
        "serve", "serving.serve", "configured", "Run the web server, or without DATABASE_URL the whole house."
    )
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=_port, default=8000)
    serve.add_argument("--processes", type=int, default=2, help="web processes in production (default: 2)")
    worker = command("worker", "serving.worker", "configured", "Run a Celery worker.")
    worker.add_argument("--processes", type=int, default=4)
    command("beat", "serving.beat", "configured", "Run Celery beat, which starts the sweeps.")

    command("secrets", "setup.secrets", "none", "Print new secret keys for a production house.")
    admin = command("add-administrator", "setup.add_administrator", "configured", "Add an administrator of the house.")
    admin.add_argument("username")
    admin.add_argument("--email", default="")
    return parser, set(commands.choices)


def _set_up(house: House) -> None:
    if house == "none":
        return
    if house != "configured":
        for name in ("DATABASE_URL", "REDIS_URL", "CLOSEOUT_URL", "DJANGO_SETTINGS_MODULE"):
            os.environ.pop(name, None)
    os.environ["CLOSEOUT_SCRATCH"] = str(house == "scratch")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "closeout.settings")
    import_module("django").setup()


def _run(argv: Sequence[str]) -> None:
    parser, own = _parser()
    if argv and argv[0] not in own and argv[0] != "help" and not argv[0].startswith("-"):
        os.environ.setdefault("DJANGO_SETTINGS_MODULE", "closeout.settings")
        import_module("django").setup()
        import_module("django.core.management").execute_from_command_line(["closeout", *argv])
        return
    args = parser.parse_args(["--help"] if list(argv) in ([], ["help"]) else argv)
    if args.handler in ("serving.worker", "serving.beat"):
        os.environ["CLOSEOUT_DATABASE_POOL"] = "false"  # a forked process runs one task at a time
    _set_up(args.house)
    module, function = args.handler.split(".")
    getattr(import_module(f"closeout.commands.{module}"), function)(args)


def main() -> None:
    from django.db import OperationalError

    try:
        _run(sys.argv[1:])
    except (Refusal, ImproperlyConfigured) as error:
        sys.exit(printable(f"closeout: {error}"))
    except OperationalError as error:
        sys.exit(f"closeout: The database cannot be used. {error}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        sys.exit(f"closeout: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
    except KeyboardInterrupt:
        sys.exit(130)
