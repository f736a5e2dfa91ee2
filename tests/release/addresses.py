"""The addresses outside the OpenAPI document, which bookmarks, notices and monitors hold."""

import re

from django.urls import URLResolver, get_resolver


def page_addresses():
    return sorted(address for address, view in _addresses(get_resolver().url_patterns, "/") if not _is_api(view))


def _is_api(view):
    return hasattr(getattr(view, "cls", None), "operations")


def _addresses(patterns, prefix):
    for entry in patterns:
        # An argument's name is not part of the address.
        address = prefix + re.sub(r"<(\w+):\w+>", r"<\1>", str(entry.pattern))
        if isinstance(entry, URLResolver):
            yield from _addresses(entry.url_patterns, address)
        else:
            yield address, entry.callback
