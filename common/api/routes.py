"""Declaring a route once gives it its permission, validation, paging, idempotency and documentation."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from django.urls import URLPattern, path
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework.exceptions import NotAuthenticated, ValidationError
from rest_framework.fields import ChoiceField, DateField, Field, IntegerField
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from common import idempotency, rates
from common.access import Actor, Permission
from common.api.errors import ErrorSerializer
from common.errors import TooLarge
from common.signing import Json

Handler = TypeVar("Handler", bound=Callable[..., Any])

_MEGABYTE = 2**20
_NO_CONTENT = 204
# Every upload also takes this media type: some generators of clients omit a route whose file has only its own.
_ANY_FILE = "application/octet-stream"
_ERRORS = dict.fromkeys((400, 401, 403, 404, 409, 413, 415, 429, 503), ErrorSerializer)
_IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="A retry with the same key and body gets the first answer. With another body it gets 409.",
)


class Answer(NamedTuple):
    """A handler returns one of these where it makes its own JSON."""

    body: Any
    status: int


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1_000


@dataclass(frozen=True)
class Operation:
    """The handler takes the actor, the validated body if there is one, and the path's arguments."""

    handler: Callable[..., Any]
    needs: tuple[Permission, ...]  # any one of them; none for a public route
    returns: type[BaseSerializer] | None = None
    body: type[BaseSerializer] | None = None
    example: Json | None = None
    status: int = 200
    also: tuple[int, ...] = ()  # the other statuses of a success
    paged: bool = False
    filters: Mapping[str, tuple[str, Field]] = field(default_factory=dict)  # by parameter: its lookup and type
    upload: str = ""  # the media type of a body that is a file, which the handler gets as bytes
    complete: Callable[[Any], None] | None = None  # adds to a page's rows what a query cannot
    max_bytes: int = 50 * _MEGABYTE
    read: Callable[[Any], Any] | None = None  # validates in place of `body`, which then only documents
    write_first: bool = False  # see `idempotency.once`
    or_no_content: bool = False  # whether the handler may return None, which answers 204

    def respond(self, request: Request, arguments: Json) -> Response:
        self._admit(request)
        actor = request.auth
        if self.paged:
            return self._page(request, self.handler(actor, **arguments))
        key = request.META.get("HTTP_IDEMPOTENCY_KEY")
        if key and request.method != "GET" and isinstance(actor, Actor):
            sent = f"{request.method} {request.path}\n".encode() + request.body
            body, status = idempotency.once(
                key,
                sent,
                lambda: self._run(request, arguments),
                actor=actor,
                write_first=self.write_first,
            )
        else:
            body, status = self._run(request, arguments)
        return Response(body, status)

    def _admit(self, request: Request) -> None:
        """The checks that come before the body is read."""
        if self.needs:
            actor = request.auth
            if not isinstance(actor, Actor):
                raise NotAuthenticated("Send an API key in the header “Authorization: Bearer …”.")
            rates.spend(actor.user_id, bidding=Permission.BID in self.needs)
            actor.require(*self.needs)
        length = int(request.META.get("CONTENT_LENGTH") or 0)
        if length > self.max_bytes:
            raise TooLarge(f"This request is at most {self.max_bytes // _MEGABYTE} MB.")

    def _run(self, request: Request, arguments: Json) -> Answer:
        inputs = []
        if self.body and self.read:
            inputs.append(self.read(request.data))
        elif self.body:
            inputs.append(validated(self.body, request.data))
        if self.upload:
            inputs.append(request.body)
        result = self.handler(request.auth, *inputs, **arguments)
        if isinstance(result, Answer):
            return result
        if not self.returns or (self.or_no_content and result is None):
            return Answer(body=None, status=_NO_CONTENT)
        return Answer(body=self.returns(result).data, status=self.status)

    def _page(self, request: Request, rows: Any) -> Response:
        assert self.returns
        pages = Pages()
        shown: Any = pages.paginate_queryset(self._filtered(request, rows), request)
        if self.complete:
            self.complete(shown)
        return pages.get_paginated_response(self.returns(shown, many=True).data)

    def _filtered(self, request: Request, rows: Any) -> Any:
        for name, (lookup, kind) in self.filters.items():
            if name not in request.query_params:
                continue
            try:
                value = kind.run_validation(request.query_params[name])
            except ValidationError as error:
                raise ValidationError({name: error.detail}) from None
            rows = rows.filter(**{lookup: value})
        return rows

    def as_method(self, method: str, tag: str) -> Callable[..., Response]:
        """A view's method, which carries the operation's entry in the OpenAPI document."""

        def respond(_: APIView, request: Request, **arguments: Any) -> Response:
            return self.respond(request, arguments)

        summary, _, details = (self.handler.__doc__ or "").strip().partition("\n")
        document = extend_schema(
            operation_id=self.handler.__name__,
            summary=summary.rstrip("."),
            description=self._description(details),
            tags=[tag],
            auth=None if self.needs else [],  # None is the default scheme, an API key
            request=self._request_schema(),
            responses=self._response_schemas(),
            parameters=self._parameters(method),
            examples=self._examples(),
        )
        return document(respond)

    def _description(self, details: str) -> str:
        if self.needs:
            scopes = " or ".join(f"`{need}`" for need in self.needs)
            access = f"Scope: {scopes}."
        else:
            access = "Needs no key."
        paragraph = " ".join(details.split())
        return f"{paragraph}\n\n{access}".strip()

    def _request_schema(self) -> Json | type[BaseSerializer] | None:
        if not self.upload:
            return self.body
        return {media_type: {"type": "string", "format": "binary"} for media_type in (self.upload, _ANY_FILE)}

    def _response_schemas(self) -> dict[int, Any]:
        success: Any = self.returns
        if self.returns and self.paged:
            success = self.returns(many=True)
        usual_status = self.status if self.returns else _NO_CONTENT
        successes = dict.fromkeys((usual_status, *self.also), success)
        if self.or_no_content:
            successes[_NO_CONTENT] = None
        return successes | _ERRORS

    def _parameters(self, method: str) -> list[OpenApiParameter]:
        if method != "get":
            return [_IDEMPOTENCY_KEY]
        return [OpenApiParameter(name, _filter_schema(kind)) for name, (_, kind) in self.filters.items()]

    def _examples(self) -> list[OpenApiExample] | None:
        if not self.example:
            return None
        return [OpenApiExample("Example", self.example, request_only=True)]


def _filter_schema(kind: Field) -> Json:
    if isinstance(kind, ChoiceField):
        return {"type": "string", "enum": list(kind.choices)}
    if isinstance(kind, IntegerField):
        return {"type": "integer"}
    if isinstance(kind, DateField):
        return {"type": "string", "format": "date"}
    return {"type": "string"}


def validated(body: type[BaseSerializer], data: Any) -> Any:
    serializer = body(data=data)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


class Routes:
    """A group of operations under one heading of the reference."""

    def __init__(self, tag: str) -> None:
        self.tag = tag
        self.operations: dict[tuple[str, str], Operation] = {}

    def __call__(self, route: str, *needs: Permission, **options: Any) -> Callable[[Handler], Handler]:
        """`route` is a method and a path: "GET members/<text:code>/"."""

        def register(handler: Handler) -> Handler:
            method, url = route.split()
            self.operations[url, method.lower()] = Operation(handler, needs, **options)
            return handler

        return register


def api_urls(*groups: Routes) -> list[URLPattern]:
    """One view for each path, with a method for each of its operations."""
    views: dict[str, Json] = {}  # by path: the attributes of its view's class
    for group in groups:
        for (url, method), operation in group.operations.items():
            attributes = views.setdefault(url, {"pagination_class": Pages, "metadata_class": None, "operations": {}})
            attributes[method] = operation.as_method(method, group.tag)
            attributes["operations"][method] = operation
    return [path(url, _view_class(url, attributes).as_view()) for url, attributes in views.items()]


def _view_class(url: str, attributes: Json) -> type[APIView]:
    name = re.sub(r"\W", "_", url)
    return type(name, (APIView,), attributes)
