from typing import IO, Any

from rest_framework.parsers import BaseParser

from common.exact_json import read_json


class ExactJSONParser(BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        return read_json(stream.read(), "The request")
