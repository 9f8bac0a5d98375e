"""Logging to standard error, as plain lines or JSON lines. Text from a source cannot forge a log line."""

import json
import logging
import re
from datetime import UTC, datetime

# Beyond ASCII: the C1 controls, Unicode's own line breaks, and the codes that reverse the direction of text.
_UNICODE_CONTROLS = r"\x7f-\x9f\u2028-\u202e\u2066-\u2069"
_CONTROL = re.compile(rf"[\x00-\x1f{_UNICODE_CONTROLS}\ud800-\udfff]")
_UNICODE_CONTROL = re.compile(f"[{_UNICODE_CONTROLS}]")


def one_line(text: str) -> str:
    """Replace control characters, so that the text can neither start a new line nor control a terminal.

    The bytes of a file name that are not UTF-8 are replaced too, because the store cannot hold them.
    """
    return _CONTROL.sub(lambda match: " " if match[0] in "\t\n\r" else "?", text)


def with_unicode_escapes(document: str) -> str:
    """Escape the control characters that JSON and TOML allow in a string. The values stay the same."""
    return _UNICODE_CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", document)


class _PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return one_line(super().formatMessage(record))

    def format(self, record: logging.LogRecord) -> str:
        """Indent the lines of a traceback, because they may quote a source."""
        return "\n    ".join(map(one_line, super().format(record).split("\n")))


class _JsonFormatter(logging.Formatter):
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
    handler.setFormatter(_JsonFormatter() if as_json else _PlainFormatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(as_json)
    logging.getLogger("oaipmh").setLevel(logging.INFO if as_json else logging.NOTSET)
    # urllib3's warnings quote whole URLs, with any API keys. APScheduler warns whenever a slow tick delays the next.
    for name in ("urllib3", "apscheduler"):
        logging.getLogger(name).setLevel(logging.ERROR)
