"""The filters of search and statistics, read from what a user typed."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from metadata_formats import match_discipline
from metadata_formats.access import STATUSES
from metadata_formats.degrees import levels
from metadata_formats.disciplines import tree
from metadata_formats.disciplines.concordance import fields
from metadata_formats.grantors import Authority, resolve
from metadata_formats.normalisers.languages import language_code
from metadata_formats.sets import TREES, UNCLASSIFIED
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.provider.set_names import is_set
from oaipmh.search.ranking import LAST_YEAR, MAX_QUERY
from oaipmh.store import Connection, sources, universities
from oaipmh.store.catalogue.facet_values import THESIS

#: The arguments of `parse_filters`, which are also those of the search page and of the API.
FILTERS = (
    "type",
    "discipline",
    "level",
    "year",
    "language",
    "access",
    "university",
    "source",
    "set",
    "author",
    "advisor",
)
#: The facet column of each filter that is offered with counts. A discipline's column is its tree.
COLUMN_OF = {name: name for name in ("type", "level", "year", "language", "access", "source")} | {
    "university": "institution"
}
ALL_TYPES = "all"
_TYPES = ("thesis", "dataset", "other", ALL_TYPES)
_Choice = TypeVar("_Choice", bound=str)
_PEOPLE = {"author": "creator", "advisor": "advisor"}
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
    #: Each is a term, creator or advisor, with a whole name.
    people: tuple[tuple[str, str], ...] = ()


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
        return THESIS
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


def choice_of(field: str, text: str, choices: Sequence[_Choice]) -> _Choice:
    """Return the choice that was typed. Raises `BadFilter`."""
    for choice in choices:
        if choice == text.lower():
            return choice
    message = Message(
        "filter.bad_choice",
        "{field} cannot be {text!r}. Choose from: {choices}.",
        text=text[:80],
        field=field,
        choices=", ".join(choices),
    )
    raise BadFilter(field, message)


def _language_spec(text: str) -> str:
    if code := language_code(text):
        return f"language:{code}"
    message = Message(
        "filter.bad_language", "{text!r} is not a language. Give a code such as chi or en, or a name.", text=text[:80]
    )
    raise BadFilter("language", message)


def _university_spec(connection: Connection, code: str) -> str:
    university = universities.find_public(connection, code) or resolve(code, Authority()).university
    for spec in (university.set_spec if university else "", f"institution:{code}"):
        if is_set(connection, spec):
            return spec
    message = Message(
        "filter.bad_university",
        "no university here has the name or code {text!r}. Give one such as 北京大学 or 10001.",
        text=code[:80],
    )
    raise BadFilter("university", message)


def _custom_spec(connection: Connection, text: str) -> str:
    if is_set(connection, spec := f"custom:{text.removeprefix('custom:')}"):
        return spec
    raise BadFilter("set", Message("filter.bad_set", "there is no custom set {text!r}.", text=text[:80]))


def _spec(connection: Connection, field: str, text: str) -> str:
    readers: dict[str, Callable[[str], str]] = {
        "type": lambda text: f"type:{choice_of(field, text, _TYPES)}",
        "discipline": discipline_spec,
        "level": _level_spec,
        "language": _language_spec,
        "access": lambda text: f"access:{choice_of(field, text, list(STATUSES))}",
        "university": partial(_university_spec, connection),
        "set": partial(_custom_spec, connection),
        "source": partial(_source_spec, connection),
    }
    return readers[field](text)


def parse_filters(connection: Connection, **typed: str) -> Filters:
    """Parse the `FILTERS` as they were typed. An empty one is ignored. Raises `BadFilter`."""
    given = {field: text.strip()[:MAX_QUERY] for field, text in typed.items() if text.strip()}
    years = _years(given.pop("year")) if "year" in given else None
    people = tuple((term, given.pop(field)) for field, term in _PEOPLE.items() if field in given)
    specs = [_spec(connection, field, text) for field, text in given.items()]
    return Filters(tuple(spec for spec in specs if spec != f"type:{ALL_TYPES}"), years, people)
