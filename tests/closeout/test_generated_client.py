"""A client that openapi-python-client makes from the OpenAPI document."""

import json
import re
import subprocess
import sys
from importlib import import_module
from io import BytesIO
from threading import Thread
from wsgiref.simple_server import make_server

import pytest
from django.core.wsgi import get_wsgi_application
from django.test import Client

from closeout.sample import market as made_up
from common import clock
from tests.contracts.book import START
from tests.contracts.test_fpml import DOCUMENT
from tests.house import House

PACKAGE = "closeout_client"
ANY_FILE = "application/octet-stream"
# By operation: the media type of its file, which the generator does not know.
OWN_MEDIA_TYPES = {
    "load_quotes": "text/csv",
    "load_dealer_quotes": "text/csv",
    "load_history": "text/csv",
    "submit_fpml": "application/xml",
}


@pytest.fixture(scope="module")
def document():
    return Client().get("/api/v1/schema/").json()


@pytest.fixture(scope="module")
def operations(document):
    found = {}
    for methods in document["paths"].values():
        for operation in methods.values():
            found[operation["operationId"]] = operation
    return found


@pytest.fixture(scope="module")
def generator_output(document, tmp_path_factory):
    """Makes the client importable, and gives what the generator printed."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "openapi.json").write_text(json.dumps(document))
    (folder / "config.json").write_text(json.dumps({"post_hooks": []}))  # they only format the code
    options = ["--path=openapi.json", "--config=config.json", "--meta=none", f"--output-path={PACKAGE}"]
    run = subprocess.run(
        [sys.executable, "-m", "openapi_python_client", "generate", *options],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert run.returncode == 0, run.stdout
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield run.stdout


@pytest.fixture(scope="module")
def generated(generator_output, operations):
    """Finds an operation's module in the client."""

    def module_of(operation_id):
        (tag,) = operations[operation_id]["tags"]
        return import_module(f"{PACKAGE}.api.{tag.lower().replace(' ', '_')}.{operation_id}")

    return module_of


@pytest.fixture
def client_of_a_live_house(transactional_db, generator_output):
    django_application = get_wsgi_application()
    with House(START) as house:
        moment = clock.now()

        def application(environ, start_response):
            with clock.fixed_at(moment):  # a fixed clock holds in one thread only
                return django_application(environ, start_response)

        client_class = import_module(PACKAGE).AuthenticatedClient
        with make_server("127.0.0.1", 0, application) as server:
            client = client_class(
                base_url=f"http://127.0.0.1:{server.server_port}",
                token=house.key("administrator"),
                timeout=60,
                httpx_args={"trust_env": False},  # never through a proxy
            )
            Thread(target=server.serve_forever, daemon=True).start()
            with client:
                yield client
            server.shutdown()


def test_a_file_is_declared_as_its_own_media_type_and_as_any_file(operations):
    declared = {}
    for name, operation in operations.items():
        media_types = list(operation.get("requestBody", {}).get("content", {}))
        if media_types not in ([], ["application/json"]):
            declared[name] = media_types
    assert declared == {name: [own, ANY_FILE] for name, own in OWN_MEDIA_TYPES.items()}


def test_the_client_has_every_operation(operations, generated):
    assert OWN_MEDIA_TYPES.keys() < operations.keys()
    for name in operations:
        assert callable(generated(name).sync_detailed), name


def test_the_generator_warns_only_of_the_files_own_media_types(generator_output):
    passed_over = re.findall(r"Unsupported content type (\S+)", generator_output)
    assert sorted(passed_over) == sorted(OWN_MEDIA_TYPES.values())
    assert len(re.findall(r"(?m)^(WARNING|ERROR|Unable) ", generator_output)) == len(passed_over), generator_output


def test_the_client_sends_a_file_to_each_route_that_takes_one(client_of_a_live_house, generated):
    def send(name, content):
        file = import_module(f"{PACKAGE}.types").File(payload=BytesIO(content))
        response = generated(name).sync_detailed(client=client_of_a_live_house, body=file)
        assert response.status_code in (200, 201), response.content
        return response.parsed

    quotes = send("load_quotes", made_up.chain(START))
    assert quotes.warnings == []

    with_dealer_quotes = send("load_dealer_quotes", b"expiry,strike,implied_volatility\n2029-06-15,5000,21")
    assert with_dealer_quotes.id > quotes.id

    closes = made_up.history(START)
    lines = ["date,spx_close,vix_close", *(",".join(map(str, close)) for close in closes)]
    assert send("load_history", "\n".join(lines).encode()).added == len(closes)

    (trade,) = send("submit_fpml", DOCUMENT.encode()).trades
    assert trade.trade_id == "F-1"
    assert trade.status == "accepted"
