"""The log, on standard error: plain lines, or one JSON object a line. No source's text can forge a line."""

import json
import logging
import re
from datetime import UTC, datetime

# Beyond ASCII: the C1 controls, Unicode's own line breaks, and the codes that reverse the direction of text.
_WIDE_CONTROLS = r"\x7f-\x9f\u2028-\u202e\u2066-\u2069"
_CONTROL = re.compile(rf"[\x00-\x1f{_WIDE_CONTROLS}]")
_WIDE_CONTROL = re.compile(f"[{_WIDE_CONTROLS}]")


def one_line(text: str) -> str:
    """Make a text safe to print: it can neither begin a new line nor steer a terminal."""
    return _CONTROL.sub(lambda found: " " if found[0] in "\t\n\r" else "?", text)


def with_unicode_escapes(document: str) -> str:
    """Escape the controls that JSON and TOML allow in a string. The document's values stay the same."""
    return _WIDE_CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", document)


class _Plain(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        """A traceback is indented, since it may quote a source."""
        return "\n    ".join(map(one_line, super().format(record).split("\n")))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return with_unicode_escapes(json.dumps(entry, ensure_ascii=False))


def configure(as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Plain("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(as_json)
    logging.getLogger("oaipmh").setLevel(logging.INFO if as_json else logging.NOTSET)
    # urllib3's warnings quote whole addresses, keys included. APScheduler warns of each tick that a slow one delays.
    for name in ("urllib3", "apscheduler"):
        logging.getLogger(name).setLevel(logging.ERROR)
