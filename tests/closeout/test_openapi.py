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


def real_parameters(operation, known):
    """Path parameters that name rows of the tour."""
    words_and_names = re.findall(r"([\w-]+)/\{(\w+)\}", operation.path)
    return {name: "A" if name == "code" else known.get(word, "A") for word, name in words_and_names}


def documented_body(operation):
    content = operation.definition.raw.get("requestBody", {}).get("content", {})
    examples = content.get("application/json", {}).get("examples")
    if not examples:
        return {}
    return {"body": examples["Example"]["value"], "media_type": "application/json"}


def is_for_firms(operation):
    description = operation.definition.raw["description"]
    return "`bid`" in description or "`exercise`" in description


@pytest.mark.slow
@pytest.mark.parametrize("shard", range(SHARDS))
def test_no_request_gets_a_500_or_an_answer_outside_the_document(tour, house, application, shard):
    known = tour.arguments()
    house_key = house.key("administrator")
    firm_key = house.key("firm_administrator", "A")
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/", application)
    answered = set()

    def exercise(operation):
        real = real_parameters(operation, known)

        def send(case, key, on_real_rows):
            if on_real_rows and case.path_parameters:
                case.path_parameters = {name: real[name] for name in case.path_parameters}
            with transaction.atomic():
                response = case.call(headers={"Authorization": f"Bearer {key}"})
                transaction.set_rollback(True)
            case.validate_response(response, checks=CHECKS)
            answered.add(response.status_code)

        for key in (house_key, firm_key):
            send(operation.Case(path_parameters=dict(real), **documented_body(operation)), key, on_real_rows=False)

        cases = st.one_of(*(operation.as_strategy(generation_mode=mode) for mode in GenerationMode))
        key = firm_key if is_for_firms(operation) else house_key
        send_many = given(cases, st.just(key), st.sampled_from([True, True, False]))(send)
        settings(max_examples=12, phases=[Phase.generate])(send_many)()

    for result in list(schema.get_all_operations())[shard::SHARDS]:
        exercise(result.ok())
    assert answered >= {200, 400, 404}
