"""Parses the filters of a search or a count: discipline, level, years and source."""

import re
import unicodedata
from dataclasses import dataclass

from metadata_formats import match_discipline
from metadata_formats.disciplines import tree
from metadata_formats.normalisers.degrees import levels
from metadata_formats.sets import UNCLASSIFIED
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.store import Connection, sources
from oaipmh.store.catalogue.words import LAST_YEAR

_YEARS = re.compile(r"(?P<first>[0-9]{4})?年?(?: *(?P<dash>[-–—~至]|\.\.) *(?P<last>[0-9]{4})?年?)?")


class BadFilter(UsageError):
    def __init__(self, field: str, message: Message) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Filters:
    #: A record must be in all of these sets.
    specs: tuple[str, ...] = ()
    years: range | None = None


def discipline_spec(text: str) -> str:
    """Return the setSpec of a discipline that is given by code, setSpec or name."""
    code = text.rpartition(":")[2]
    if code == UNCLASSIFIED.rpartition(":")[2]:
        return UNCLASSIFIED
    matches = [tree()[code]] if code in tree() else match_discipline(text)
    if len(matches) != 1:
        message = Message(
            "filter.bad_discipline",
            "{text!r} is not one discipline. Give a code such as 0701, a name such as 数学, or unclassified.",
            text=text[:80],
        )
        raise BadFilter("discipline", message)
    return matches[0].set_spec


def _level_spec(text: str) -> str:
    if text == "any":
        return "type:thesis"
    for code, level in levels().items():
        if text.lower().removeprefix("level:") in (code, level.name):
            return f"level:{code}"
    message = Message(
        "filter.bad_level",
        "there is no level {text!r}. Choose from: {levels}, any.",
        text=text[:80],
        levels=", ".join(levels()),
    )
    raise BadFilter("level", message)


def _source_spec(connection: Connection, name: str) -> str:
    try:
        return f"source:{sources.named(connection, name).name}"
    except UsageError as error:
        raise BadFilter("source", error.message) from None


def _years(text: str) -> range:
    parts = _YEARS.fullmatch(unicodedata.normalize("NFKC", text))
    if not parts or not (parts["first"] or parts["last"]):
        message = Message(
            "filter.bad_year", "{text!r} is not a year. Give 2020, 2015-2020, 2015- or -2020.", text=text[:80]
        )
        raise BadFilter("year", message)
    last = parts["last"] or (LAST_YEAR if parts["dash"] else parts["first"])
    start, end = sorted((int(parts["first"] or 1), int(last)))
    return range(max(start, 1), end + 1)


def read_filters(
    connection: Connection, discipline: str = "", level: str = "", year: str = "", source: str = ""
) -> Filters:
    """Parse the filters as they were typed. An empty one is ignored. Raises `BadFilter`."""
    specs = []
    if discipline := discipline.strip():
        specs.append(discipline_spec(discipline))
    if level := level.strip():
        specs.append(_level_spec(level))
    if source := source.strip():
        specs.append(_source_spec(connection, source))
    return Filters(tuple(specs), _years(year.strip()) if year.strip() else None)
