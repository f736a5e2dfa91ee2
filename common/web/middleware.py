"""What holds for every request."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from common.errors import Invalid, TooLarge
from common.web.errors import refusal_response
from common.writes import answering_a_request

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def guard_requests(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or "0"
        if length.isdecimal() and int(length) > settings.FILE_UPLOAD_MAX_MEMORY_SIZE:
            response = refusal_response(request, TooLarge("A request is at most 50 MB."))
        elif "%00" in request.META.get("QUERY_STRING", ""):
            response = refusal_response(request, Invalid("The address holds a null character."))
        else:
            with answering_a_request():
                response = get_response(request)
        response["Content-Security-Policy"] = POLICY
        response["Cache-Control"] = "no-store"  # bids must not linger in a browser or a proxy
        return response

    return middleware
