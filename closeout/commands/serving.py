"""The processes that make up a running house."""

import json
import os
import signal
import socket
import sys
from argparse import Namespace
from collections.abc import Callable
from threading import Thread

from celery.beat import Scheduler
from celery.beat import Service as Beat
from django.conf import settings
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from waitress.server import create_server

from closeout import sample
from closeout.celery import app
from closeout.commands.terminal import progress
from common import uptime
from common.errors import Conflict, Invalid


def prepare_database() -> None:
    """The embedded house migrates itself. In production that is a step of its own, taken once for all hosts."""
    executor = MigrationExecutor(connection)
    if not settings.PRODUCTION:
        call_command("migrate", verbosity=0)
    elif executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Conflict("The database is not up to date. Run `closeout migrate` first.")


def demo(args: Namespace) -> None:
    def greet() -> None:
        progress("Building the sample house")
        password = sample.ensure_house()
        progress()
        if args.json:
            print(json.dumps({"url": settings.BASE_URL, "password": password, "sign_ins": sample.SIGN_INS}))
            return
        print(f"Closeout is running at {settings.BASE_URL}/ with a made-up sample house.\n")
        print(f"Every sign-in has the password {password}\n")
        print("\n".join(f"  {name:<16}{what}" for name, what in sample.SIGN_INS.items()))
        print(f"\nIts data and e-mail are in {settings.HOME}. Delete that folder to start afresh. Ctrl-C stops.")

    _embedded("127.0.0.1", args.port, greet)


def serve(args: Namespace) -> None:
    if not settings.PRODUCTION:
        _embedded(args.host, args.port, lambda: print(f"Closeout is running at {settings.BASE_URL}/", file=sys.stderr))
        return
    prepare_database()
    options = [f"--bind={args.host}:{args.port}", f"--workers={args.processes}", f"--threads={settings.WEB_THREADS}"]
    gunicorn = [sys.executable, "-m", "gunicorn", "--timeout=120", "--keep-alive=75", "--no-control-socket", *options]
    os.execv(sys.executable, [*gunicorn, "closeout.wsgi"])


def worker(args: Namespace) -> None:
    _celery(
        "worker", f"--concurrency={args.processes}", "--prefetch-multiplier=1", "--without-mingle", "--without-gossip"
    )


def beat(args: Namespace) -> None:
    _celery("beat")


def _celery(*argv: str) -> None:
    if not settings.PRODUCTION:
        raise Invalid("This needs DATABASE_URL and REDIS_URL. The embedded house runs its own worker and beat.")
    app.start(["--quiet", *argv])


def _embedded(host: str, port: int, ready: Callable[[], None]) -> None:
    """Web server, worker and beat in one process, which is why a broker in memory is enough."""
    try:
        listener = socket.create_server((host, port), backlog=1024)
    except OSError as error:
        raise Invalid(f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Try another --port.") from None
    if "CLOSEOUT_URL" not in os.environ:
        settings.BASE_URL = f"http://127.0.0.1:{listener.getsockname()[1]}"
    prepare_database()
    # The size limits keep request and response bodies, which may hold prices, out of temporary files.
    in_memory = 2 * settings.FILE_UPLOAD_MAX_MEMORY_SIZE
    server = create_server(
        get_wsgi_application(),
        sockets=[listener],
        threads=8,
        connection_limit=500,
        max_request_body_size=in_memory,
        inbuf_overflow=in_memory,
        outbuf_overflow=in_memory,
    )
    ready()
    sys.stdout.flush()
    # With a limit on prefetching, the threads pool stalls for seconds between tasks.
    controller = app.WorkController(
        pool_cls="threads", concurrency=4, prefetch_multiplier=0, without_mingle=True, without_gossip=True
    )
    uptime.start_watching()
    for service in (controller, Beat(app, scheduler_cls=Scheduler)):
        Thread(target=service.start, daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server.run()
    # Every task is one transaction, or is claimed again later, so none needs waiting for.
    os._exit(0)
