"""The log of a service, on standard error: a JSON object on each line, or plain lines for a person."""

import json
import logging
from datetime import UTC, datetime

from plantwin.terminal import printable

_REPEAT_AFTER_SECONDS = 10


class _JsonFormatter(logging.Formatter):
    """Writes a record as one JSON object, which includes the `facts` that were logged as `extra`."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "facts", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class _TextFormatter(logging.Formatter):
    """Writes a record as one line for a person, with its `facts` at the end."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        facts = "".join(f" {key}={value!r}" for key, value in getattr(record, "facts", {}).items())
        # A name from an event must not be able to begin a line of its own.
        message = printable(record.message + facts).replace("\n", "\\n")
        return f"{self.formatTime(record)} {record.levelname} {message}"


def configure(as_json: bool) -> None:
    """Sends the log and Python's warnings to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter() if as_json else _TextFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("plantwin").setLevel(logging.INFO)
    logging.getLogger("kafka.net.selector").setLevel(logging.ERROR)  # It warns of any wait for the GIL.
    # Kafka's clients report each attempt to reach a broker that is away, many times a second.
    handler.addFilter(_RateLimit())


class _RateLimit(logging.Filter):
    """Lets each logging statement of another library through at most once in `_REPEAT_AFTER_SECONDS`."""

    def __init__(self) -> None:
        super().__init__()
        self._last_logged: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        statement = (record.pathname, record.lineno)
        quiet_until = self._last_logged.get(statement, 0) + _REPEAT_AFTER_SECONDS
        if record.name != "plantwin" and record.created < quiet_until:
            return False
        self._last_logged[statement] = record.created
        return True
