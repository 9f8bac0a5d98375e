"""Searches the public catalogue: the filters, a page of results, the names of sets, and the details of one record."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal, NamedTuple

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats import FORMATS, Record, match_discipline, set_name, stored
from metadata_formats.degrees import levels
from metadata_formats.disciplines import tree
from metadata_formats.disciplines.concordance import fields
from metadata_formats.sets import TREES, UNCLASSIFIED
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.store import Connection, Store, catalogue, published, sources
from oaipmh.store.catalogue import queries
from oaipmh.store.catalogue.queries import ListedRecord
from oaipmh.store.catalogue.word_index import LAST_YEAR, split_alternatives
from oaipmh.store.records import Origin
from oaipmh.uris import is_uri

_YEARS = re.compile(r"(?P<first>[0-9]{4})?年?(?: *(?P<dash>[-–—~至]|\.\.) *(?P<last>[0-9]{4})?年?)?")

#: Matches are counted only up to this number, because counting all those of a common word is slow.
COUNT_LIMIT = 1000
MAX_RESULTS = 10_000

Language = Literal["zh", "en"]


class BadFilter(UsageError):
    def __init__(self, field: str, message: Message) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Filters:
    #: A record must be in all of these sets.
    specs: tuple[str, ...] = ()
    years: range | None = None


def _other_tree_spec(top: str, text: str) -> str:
    """Return the setSpec of a field of the 2022 catalogue or ISCED-F. A name means the broadest field that has it."""
    wanted = text.rpartition(":")[2].strip().casefold()
    named = sorted(
        field for field in fields(top).values() if wanted in (field.code, field.name, field.english.casefold())
    )
    if not named or not all(field.code.startswith(named[0].code) for field in named):
        message = Message(
            "filter.bad_field",
            "{text!r} is not one field of that tree. Give a code such as discipline2022:0854 or isced:0531.",
            text=text[:80],
        )
        raise BadFilter("discipline", message)
    return named[0].set_spec


def discipline_filter(spec: str) -> str:
    """Return the short text that `discipline_spec` reads as this set: 0701, or isced:0541."""
    top, code = spec.partition(":")[0], spec.rpartition(":")[2]
    return f"{top}:{code}" if top in TREES[1:] else code


def discipline_spec(text: str) -> str:
    """Return the setSpec of a discipline that is given by code, setSpec or name, after the name of any other tree."""
    top, code = text.partition(":")[0].lower(), text.rpartition(":")[2]
    if top in TREES[1:]:
        return _other_tree_spec(top, text)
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
        return f"source:{sources.require(connection, name).name}"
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


def parse_filters(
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


class Results(NamedTuple):
    #: For each thesis, the record that matched and then its sure copies.
    hits: list[list[ListedRecord]]
    total: int
    #: False if there are more than `total`.
    exact: bool
    #: The query that was used instead, if the text as typed found nothing.
    instead: str | None = None


def search(connection: Connection, text: str, filters: Filters, skip: int = 0, limit: int = 20) -> Results:
    """Any text is a valid query. An empty one matches every record that passes the filters."""
    count_limit = min(max(COUNT_LIMIT, skip + limit), MAX_RESULTS)
    for query in (text, *split_alternatives(text)):
        if item_ids := queries.search(connection, query, filters.specs, filters.years, count_limit + 1):
            break
    hits = queries.with_copies(connection, item_ids[:count_limit][skip : skip + limit])
    return Results(
        hits,
        min(len(item_ids), count_limit),
        len(item_ids) <= count_limit,
        query if item_ids and query != text else None,
    )


def set_name_in(spec: str, language: Language, whole_path: bool = False) -> str:
    """One half of the setName."""
    chinese, _, english = set_name(spec).partition(" / ")
    own = chinese.rpartition("—")[2]
    if language == "zh" or not english:
        return chinese if whole_path else own
    if whole_path and spec.startswith("discipline:") and spec.count(":") == 3:
        return f"{set_name_in(spec.rpartition(':')[0], language)}: {english}"
    return english


def source_titles(connection: Connection) -> dict[str, str]:
    return {source.name: source.config.title or source.name for source in sources.without_progress(connection)}


class Gone(Exception):
    """The record was served once, and is now deleted or withheld. The public is not told which."""


class Details(NamedTuple):
    identifier: str
    datestamp: str
    record: Record
    year: int | None
    sets: list[str]
    formats: list[str]
    source: str
    #: The nearest first. Empty for an imported record, and for a source that is not public.
    origins: list[Origin]
    copies: list[ListedRecord]

    @property
    def addresses(self) -> list[str]:
        """The possible links to the record at its source. They are the source's text, and may not be web addresses."""
        identifiers = self.record.all("identifier")
        dois = [
            identifier.value for identifier in identifiers if identifier.scheme == "DOI" and "10." in identifier.value
        ]
        return [
            *(identifier.value for identifier in identifiers),
            *(f"https://doi.org/{doi[doi.index('10.') :]}" for doi in dois),
        ]


def record_details(store: Store, connection: Connection, identifier: str) -> Details | None:
    """Return None if no such record was ever served. Raises `Gone` if it is no longer served."""
    served = published.by_identifier(connection, identifier) if is_uri(identifier) else None
    if served is None:
        return None
    if served.content is None:
        raise Gone
    record, sets = stored.decode(served.content), served.sets.split()
    name = queries.source_name(sets)
    source = sources.find(connection, name)
    origins = served.origin if source and source.config.is_public else None
    return Details(
        served.identifier,
        format_datestamp(served.datestamp),
        record,
        catalogue.year_of(record),
        sets,
        [prefix for prefix in FORMATS if served.formats & store.format_mask([prefix])],
        name,
        msgspec.json.decode(origins or b"[]", type=list[Origin]),
        queries.copies_of(connection, served.id),
    )
