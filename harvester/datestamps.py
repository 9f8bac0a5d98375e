"""Reads the datestamps of repositories, and writes those of requests."""

from datetime import UTC, datetime

DAY = 86400


def parse_datestamp(text: str | None) -> int | None:
    """Return seconds since 1970, or None if the text is no datestamp. A time with no zone is taken as UTC."""
    try:
        moment = datetime.fromisoformat((text or "").strip())
    except ValueError:
        return None
    if not 1000 <= moment.year < 9999:
        return None
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def format_datestamp(seconds: int, days: bool = False) -> str:
    text = datetime.fromtimestamp(seconds, UTC).isoformat()
    return text[:10] if days else text[:19] + "Z"


def is_day(datestamp: str) -> bool:
    """True if the datestamp has no time of day."""
    return len(datestamp) <= len("2000-01-01")


def is_older(datestamp: str, than: str) -> bool:
    """True if both datestamps can be read, and the first is earlier."""
    first, second = parse_datestamp(datestamp), parse_datestamp(than)
    return first is not None and second is not None and first < second
