"""Every error has one shape."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.db import OperationalError
from django.http import Http404
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from common.errors import Problem, Refusal, Unavailable
from common.signing import Json

logger = logging.getLogger(__name__)
MOST_PROBLEMS = 1_000


class ProblemSerializer(serializers.Serializer):
    field = serializers.CharField(allow_blank=True)
    line = serializers.IntegerField(allow_null=True, help_text="The place in a list, counted from 1.")
    message = serializers.CharField()


class ErrorSerializer(serializers.Serializer):
    code = serializers.CharField(help_text="Stable, for programs.")
    message = serializers.CharField(help_text="For people.")
    problems = ProblemSerializer(many=True)


def error_json(code: str, message: str, problems: Iterable[Problem] = ()) -> Json:
    return {"code": code, "message": message, "problems": [vars(problem) for problem in problems][:MOST_PROBLEMS]}


def handle(error: Exception, context: Json) -> Response | None:
    if isinstance(error, OperationalError):
        logger.error("The database did not answer a request: %s", error)
        error = Unavailable()
    match error:
        case Refusal():
            headers = {"Retry-After": "1"} if error.status in (429, 503) else None
            return Response(error_json(error.code, error.message, error.problems), error.status, headers=headers)
        case exceptions.ValidationError():
            return Response(error_json("invalid", "The request is not valid.", _problems(error.detail)), 400)
        case Http404():
            return Response(error_json("not_found", "There is no such record."), 404)
        case RequestDataTooBig():
            return Response(error_json("too_large", "The request is too large."), 413)
        case exceptions.APIException():
            headers = {"WWW-Authenticate": "Bearer"} if error.status_code == 401 else None
            return Response(error_json(error.default_code, str(error.detail)), error.status_code, headers=headers)
    return None


def _problems(detail: Any, field: str = "", line: int | None = None) -> Iterator[Problem]:
    if isinstance(detail, str):
        yield Problem(str(detail), field, line)
        return
    for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        if isinstance(key, int):
            yield from _problems(inner, field, line if isinstance(inner, str) else key + 1)
        else:
            yield from _problems(
                inner, field if key == "non_field_errors" else ".".join(filter(None, (field, key))), line
            )
