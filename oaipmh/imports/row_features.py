"""The values by which a row is compared with a stored record."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import msgspec

from harvester.repair import parse_strict
from metadata_formats import Record, is_thesis, main_date
from metadata_formats.disciplines.placing import as_stated
from metadata_formats.record import MAIN_DATE
from metadata_formats.tabular import Cells
from metadata_formats.tabular.headings import KEY_COLUMN, heading_key, number_kind
from metadata_formats.text import HAN, fold
from metadata_formats.theses.universities import without_universities
from oaipmh.ingest.file_record_keys import content_hash, doi_of, is_derived, is_row, key_in, number_in

#: Kinds of number, beside those of `tabular.headings`. A declared column of no known kind is its own kind.
#: CONTROL is MARC's 001 or a dataset's mdid. ANY is a key whose column is not known.
DOI, CONTROL, ANY = "doi:", "control:", "any:"
OWN_COLUMN = heading_key(KEY_COLUMN)
_WORD = re.compile(r"(?:[^\W_]|[+#])+")
_MAX_TEXT_LENGTH = 300
_MIN_ABSTRACT_LENGTH = 50


class Details(NamedTuple):
    """Hashes of values that a correction of the title or the author leaves alone. 0 for a missing value."""

    advisor: int = 0
    day: int = 0
    discipline: int = 0
    abstract: int = 0
    source: int = 0
    address: int = 0


class MatchFields(msgspec.Struct, gc=False):
    """The values that a record is matched by. Texts are folded, and empty if the record lacks them."""

    #: Without its suffix.
    key: str
    #: For a row, the declared key column. For a stored record, the column that its key came from.
    key_column: str | None
    #: Pairs of a kind and a `plain_number`.
    numbers: tuple[tuple[str, str], ...]
    content: bytes = b""
    title: str = ""
    author: str = ""
    grantor: str = ""
    level: str = ""
    year: int = 0
    is_thesis: bool = False
    #: It names a journal, or a type other than thesis. A list with neither may still be one of theses.
    is_other_work: bool = False
    details: Details = Details()


def cells_in(original: bytes) -> Cells:
    """Return the cells of a stored row. Any other original has none."""
    return [(cell.get("column", ""), cell.text or "") for cell in parse_strict(original)] if is_row(original) else []


def plain_number(text: str) -> str:
    """Return a number in lower case and without leading zeros, which a spreadsheet drops."""
    return (text if text.isascii() else fold(text)).casefold().lstrip("0") or "0"


def _words(text: str) -> list[str]:
    return _WORD.findall(fold(text[:_MAX_TEXT_LENGTH]).casefold())


@lru_cache(maxsize=4096)
def _fold_name(text: str) -> str:
    """Fold a person's name, so that "Wang Wei" and "Wei, Wang" are equal."""
    words = _words(text)
    return " ".join(sorted(words)) if all(word < "\u2e80" for word in words) else "".join(words)


@lru_cache(maxsize=256)
def _fold_institution(text: str) -> str:
    return "".join(_words(text))


def _numbers(cells: Cells, key_columns: Collection[str]) -> list[tuple[str, str]]:
    numbers = []
    for column, text in cells:
        heading = heading_key(column)
        if heading == OWN_COLUMN:
            continue
        if (kind := number_kind(column)) and (value := key_in(text) if heading in key_columns else number_in(text)):
            numbers.append((kind, plain_number(value)))
        elif heading in key_columns and (value := key_in(text)):
            numbers.append((heading, plain_number(value)))
    return numbers


def _traits(record: Record | None, key: str, key_column: str | None, numbers: list[tuple[str, str]]) -> MatchFields:
    if record is None:
        return MatchFields(key, key_column, tuple(numbers))
    record = without_universities(as_stated(record))
    first = {statement.term: statement for statement in reversed(record.statements)}
    texts = {term: statement.value for term, statement in first.items()}
    if "identifier" in first and (doi := doi_of(record)):
        numbers.append((DOI, doi))
    date = main_date(record)
    when = date.value if date and date.code == MAIN_DATE and date.value[:4].isdecimal() else ""
    abstract = texts.get("abstract", "")
    details = (
        _fold_name(texts.get("advisor", "")),
        when if len(when) == len("2019-05-24") else "",
        texts.get("discipline", ""),
        abstract if len(abstract) >= _MIN_ABSTRACT_LENGTH else "",
        texts.get("source", ""),
        texts.get("identifier", ""),
    )
    return MatchFields(
        key,
        key_column,
        tuple(numbers),
        content_hash(record),
        title=("" if HAN.search(texts.get("title", "")) else " ").join(_words(texts.get("title", ""))),
        author=_fold_name(texts.get("creator", "")),
        grantor=_fold_institution(texts.get("grantor") or texts.get("publisher", "")),
        level=(first["degreeLevel"].code or "") if "degreeLevel" in first else "",
        year=int(when[:4] or 0),
        is_thesis=is_thesis(record),
        is_other_work=("type" in first or "source" in first) and not is_thesis(record),
        details=Details(*map(hash, details)),
    )


def fields_of_row(
    record: Record | None, original: bytes, key: str, key_column: str | None, key_columns: Collection[str]
) -> MatchFields:
    """Return a row's traits. `key_columns` is `ImportBatch.key_columns`. A damaged row has no record."""
    numbers = _numbers(cells_in(original), key_columns) if record else []
    if key_column == CONTROL:
        numbers.append((CONTROL, key))
    elif not numbers and not is_derived(key):
        numbers.append((ANY, plain_number(key)))
    return _traits(record, key, key_column, numbers)


def fields_of_stored(record: Record | None, original: bytes, key: str, key_columns: Collection[str]) -> MatchFields:
    """Return a stored item's traits. A deleted or purged item has no record and no original."""
    cells = cells_in(original)
    if is_derived(key):
        return _traits(record, key, None, _numbers(cells, key_columns))
    bare = key.lstrip("0")
    columns = [column for column, text in cells if bare in text and (key_in(text) or "").lstrip("0") == bare]
    # A row number may happen to equal the key.
    columns.sort(key=lambda column: (heading_key(column) not in key_columns, not number_kind(column)))
    key_column = heading_key(columns[0]) if columns else None
    if key_column and key_column != OWN_COLUMN:
        return _traits(record, key, key_column, _numbers(cells, {key_column, *key_columns}))
    numbers = [*_numbers(cells, key_columns), (ANY, plain_number(key))]
    return _traits(record, key, None, [*numbers, (CONTROL, key)] if original and not cells else numbers)
