"""Log lines as JSON objects."""

import json
import logging
import re
import traceback
from datetime import UTC, datetime

_MAY_HOLD_A_BID = re.compile(r"/(rounds|sheets|receipts)/")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": getattr(record, "event", record.name),
            "message": record.getMessage(),
        }
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's own words may quote its input.
            sealed = _MAY_HOLD_A_BID.search(getattr(getattr(record, "request", None), "path", ""))
            line["error"] = type(error).__name__ + ("" if sealed else f": {error}")
            line["traceback"] = "".join(traceback.format_tb(error.__traceback__))
        return json.dumps(line)
