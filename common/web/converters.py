"""Path parts that are safe to hand to the database as they are."""

from django.urls import register_converter
from django.urls.converters import IntConverter, StringConverter


class Id(IntConverter):
    regex = "[0-9]{1,18}"


class Text(StringConverter):
    regex = r"[^/\x00]{1,200}"


def register() -> None:
    register_converter(Id, "id")
    register_converter(Text, "text")
