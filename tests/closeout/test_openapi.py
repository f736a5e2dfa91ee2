"""Schemathesis sends generated requests, good and bad, to every operation of a full house."""

import re

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from tests.tour import Tour

CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
SHARDS = 2


@pytest.fixture
def application():
    """In this process and this test's transaction, which a request must therefore not close."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


@pytest.mark.parametrize("shard", range(SHARDS))
def test_no_request_gets_a_500_or_an_answer_outside_the_document(house, application, shard):
    known = Tour(house).arguments()
    keys = [house.key("administrator"), house.key("firm_administrator", "A")]
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", application)
    answered = set()

    def exercise(operation):
        real = {name: known.get(word, "A") for word, name in re.findall(r"([\w-]+)/\{(\w+)\}", operation.path)} | {
            "code": "A"
        }
        example = (
            operation.definition.raw.get("requestBody", {})
            .get("content", {})
            .get("application/json", {})
            .get("examples")
        )
        cases = st.one_of(*(operation.as_strategy(generation_mode=mode) for mode in GenerationMode))

        def send(case, key, on_real_rows):
            if on_real_rows and case.path_parameters:
                case.path_parameters = {name: real[name] for name in case.path_parameters}
            with transaction.atomic():
                response = case.call(headers={"Authorization": f"Bearer {key}"})
                transaction.set_rollback(True)
            case.validate_response(response, checks=CHECKS)
            answered.add(response.status_code)

        for key in keys:
            body = {"body": example["Example"]["value"], "media_type": "application/json"} if example else {}
            send(
                operation.Case(path_parameters={n: v for n, v in real.items() if f"{{{n}}}" in operation.path}, **body),
                key,
                False,
            )
        needs_firm = (
            "`bid`" in operation.definition.raw["description"]
            or "`exercise`" in operation.definition.raw["description"]
        )
        run = given(cases, st.just(keys[needs_firm]), st.sampled_from([True, True, False]))(send)
        settings(max_examples=12, phases=[Phase.generate])(run)()

    for result in list(schema.get_all_operations())[shard::SHARDS]:
        exercise(result.ok())
    assert answered >= {200, 400, 404}
