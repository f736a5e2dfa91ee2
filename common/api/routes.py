"""Declaring a route once gives it its permission, validation, paging, idempotency and documentation."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from django.urls import URLPattern, path
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework.exceptions import NotAuthenticated, ValidationError
from rest_framework.fields import Field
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
    also: tuple[int, ...] = ()
    paged: bool = False
    filters: Mapping[str, tuple[str, Field]] = field(default_factory=dict)  # by parameter: its lookup and type
    upload: str = ""  # the media type of a body that is a file, which the handler gets as bytes
    complete: Callable[[Any], None] | None = None  # adds to a page's rows what a query cannot
    max_bytes: int = 50 * 2**20
    read: Callable[[Any], Any] | None = None  # validates in place of `body`, which then only documents

    def respond(self, request: Request, arguments: Json) -> Response:
        actor = request.auth
        if self.needs:
            if not isinstance(actor, Actor):
                raise NotAuthenticated("Send an API key in the header “Authorization: Bearer …”.")
            rates.spend(actor.user_id, bidding=Permission.BID in self.needs)
            actor.require(*self.needs)
        if int(request.META.get("CONTENT_LENGTH") or 0) > self.max_bytes:
            raise TooLarge(f"This request is at most {self.max_bytes // 2**20} MB.")
        if self.paged:
            return self._page(request, self.handler(actor, **arguments))
        key = request.META.get("HTTP_IDEMPOTENCY_KEY") if request.method != "GET" else None
        if key and isinstance(actor, Actor):
            sent = f"{request.method} {request.path}\n".encode() + request.body
            body, status = idempotency.once(key, sent, lambda: self._run(request, arguments), actor=actor)
        else:
            body, status = self._run(request, arguments)
        return Response(body, status)

    def _run(self, request: Request, arguments: Json) -> Answer:
        data = [self.read(request.data) if self.read else validated(self.body, request.data)] if self.body else []
        data += [request.body] if self.upload else []
        result = self.handler(request.auth, *data, **arguments)
        if isinstance(result, Answer):
            return result
        return Answer(self.returns(result).data, self.status) if self.returns else Answer(None, 204)

    def _page(self, request: Request, rows: Any) -> Response:
        assert self.returns
        for name, (lookup, kind) in self.filters.items():
            if name in request.query_params:
                try:
                    rows = rows.filter(**{lookup: kind.run_validation(request.query_params[name])})
                except ValidationError as error:
                    raise ValidationError({name: error.detail}) from None
        pages = Pages()
        shown: Any = pages.paginate_queryset(rows, request)
        if self.complete:
            self.complete(shown)
        return pages.get_paginated_response(self.returns(shown, many=True).data)

    def as_method(self, method: str, tag: str) -> Callable[..., Response]:
        def respond(_: APIView, request: Request, **arguments: Any) -> Response:
            return self.respond(request, arguments)

        summary, _, more = (self.handler.__doc__ or "").strip().partition("\n")
        scopes = f"Scope: {' or '.join(f'`{need}`' for need in self.needs)}." if self.needs else "Needs no key."
        success = self.returns(many=True) if self.returns and self.paged else self.returns
        parameters = [OpenApiParameter(name, _schema(kind)) for name, (_, kind) in self.filters.items()]
        return extend_schema(
            operation_id=self.handler.__name__,
            summary=summary.rstrip("."),
            description=f"{' '.join(more.split())}\n\n{scopes}".strip(),
            tags=[tag],
            auth=None if self.needs else [],
            request={self.upload: {"type": "string", "format": "binary"}} if self.upload else self.body,
            responses=dict.fromkeys((self.status if self.returns else 204, *self.also), success) | _ERRORS,
            parameters=parameters if method == "get" else [_IDEMPOTENCY_KEY],
            examples=[OpenApiExample("Example", self.example, request_only=True)] if self.example else None,
        )(respond)


def _schema(kind: Field) -> Json:
    if choices := getattr(kind, "choices", None):
        return {"type": "string", "enum": list(choices)}
    name = type(kind).__name__
    return (
        {"type": "integer"}
        if name == "IntegerField"
        else {"type": "string"} | {"DateField": {"format": "date"}}.get(name, {})
    )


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
    views: dict[str, Json] = {}
    for group in groups:
        for (url, method), operation in group.operations.items():
            members = views.setdefault(url, {"pagination_class": Pages, "metadata_class": None, "operations": {}})
            members[method] = operation.as_method(method, group.tag)
            members["operations"][method] = operation
    return [
        path(url, type(re.sub(r"\W", "_", url), (APIView,), members).as_view())  # type: ignore[attr-defined]
        for url, members in views.items()
    ]
