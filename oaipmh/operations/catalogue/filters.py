"""Narrowing a search or a count to a discipline, level, years and source."""

import re
import unicodedata
from dataclasses import dataclass

from metadata_formats import match_discipline
from metadata_formats.disciplines import tree
from metadata_formats.normalisers.degrees import levels
from metadata_formats.sets import UNCLASSIFIED
from oaipmh.errors import UsageError
from oaipmh.store import Connection, sources
from oaipmh.store.catalogue.words import LAST_YEAR

_YEARS = re.compile(r"(?P<first>[0-9]{4})?年?(?: *(?P<dash>[-–—~至]|\.\.) *(?P<last>[0-9]{4})?年?)?")


class BadFilter(UsageError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Filters:
    #: The sets that a record must all be in.
    specs: tuple[str, ...] = ()
    years: range | None = None


def discipline_spec(text: str) -> str:
    """From a code, a setSpec or a name."""
    code = text.rpartition(":")[2]
    if code == UNCLASSIFIED.rpartition(":")[2]:
        return UNCLASSIFIED
    found = [tree()[code]] if code in tree() else match_discipline(text)
    if len(found) != 1:
        remedy = "Give a code such as 0701, a name such as 数学, or unclassified."
        raise BadFilter("discipline", f"{text[:80]!r} is not one discipline. {remedy}")
    return found[0].set_spec


def _level_spec(text: str) -> str:
    if text == "any":
        return "type:thesis"
    for code, level in levels().items():
        if text.lower().removeprefix("level:") in (code, level.name):
            return f"level:{code}"
    raise BadFilter("level", f"there is no level {text[:80]!r}. Choose from: {', '.join(levels())}, any.")


def _source_spec(connection: Connection, name: str) -> str:
    try:
        return f"source:{sources.named(connection, name).name}"
    except UsageError as error:
        raise BadFilter("source", str(error)) from None


def _years(text: str) -> range:
    parts = _YEARS.fullmatch(unicodedata.normalize("NFKC", text))
    if not parts or not (parts["first"] or parts["last"]):
        raise BadFilter("year", f"{text[:80]!r} is not a year. Give 2020, 2015-2020, 2015- or -2020.")
    last = parts["last"] or (LAST_YEAR if parts["dash"] else parts["first"])
    start, end = sorted((int(parts["first"] or 1), int(last)))
    return range(max(start, 1), end + 1)


def read_filters(
    connection: Connection, discipline: str = "", level: str = "", year: str = "", source: str = ""
) -> Filters:
    """As they were typed; an empty one does not narrow. Raises `BadFilter`."""
    specs = (
        discipline.strip() and discipline_spec(discipline.strip()),
        level.strip() and _level_spec(level.strip()),
        source.strip() and _source_spec(connection, source.strip()),
    )
    return Filters(tuple(filter(None, specs)), _years(year.strip()) if year.strip() else None)
