"""Log lines as JSON objects."""

import json
import logging
import re
import traceback
from datetime import UTC, datetime

_BID_PATHS = re.compile(r"/(rounds|sheets|receipts)/")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "at": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": getattr(record, "event", record.name),
            "message": record.getMessage(),
        }
        error = record.exc_info[1] if record.exc_info else None
        if error:
            line["error"] = type(error).__name__
            # An exception's own words may quote its input.
            if not _may_hold_a_bid(record):
                line["error"] += f": {error}"
            line["traceback"] = "".join(traceback.format_tb(error.__traceback__))
        return json.dumps(line)


def _may_hold_a_bid(record: logging.LogRecord) -> bool:
    request = getattr(record, "request", None)
    path = getattr(request, "path", "")
    return bool(_BID_PATHS.search(path))
