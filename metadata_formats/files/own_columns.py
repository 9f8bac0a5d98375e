"""Converts a record to the cells of oaihub's own CSV, and back. These cells are read exactly, with no guessing."""

import re
from collections.abc import Iterable
from itertools import zip_longest

from metadata_formats.files.cells import DATES, plain_date
from metadata_formats.files.headings import Meaning
from metadata_formats.record import ESTIMATED_DATE, Record, Statement
from metadata_formats.terms import DC_ELEMENTS, TERMS, family

_BARS = re.compile(r"\\*\|\|")
_SEPARATOR = re.compile(r"(?:^| )\|\|(?= |$)")
# These are left out of column names, because normalising infers them from the value.
_INFERRED_SCHEMES = (
    "W3CDTF",
    "EY",
    "URI",
    "DOI",
    "IMT",
    "DCMIType",
    "ISO639-2",
    "RFC3066",
    "disciplineList",
    "degreeCode",
)
_TERMS_WITH_WORDING = family("degree")


def _join_values(values: Iterable[str | None]) -> str:
    return " || ".join(_BARS.sub(r"\\\g<0>", value or "") for value in values).strip()


def split_values(text: str) -> list[str]:
    return [_BARS.sub(lambda bars: bars[0].removeprefix("\\"), part.strip()) for part in _SEPARATOR.split(text)]


def cells_of(record: Record) -> dict[str, str]:
    """Return a record's cells by column name, such as title, title[en], subject[CLC] or discipline[code]."""
    columns: dict[str, list[Statement]] = {}
    for statement in record.statements:
        # Derived values are left out. On import they would look like values that the source had stated.
        is_derived = statement.code == ESTIMATED_DATE or (statement.term, statement.basis) == ("type", "level")
        if not is_derived and statement.term in TERMS:
            is_inferred = statement.scheme in _INFERRED_SCHEMES and statement.term != "temporal"
            qualifiers = filter(None, (statement.lang, None if is_inferred else statement.scheme))
            column = statement.name if statement.extension else statement.term + "".join(f"[{q}]" for q in qualifiers)
            columns.setdefault(column, []).append(statement)
    cells = {}
    for column, statements in columns.items():
        cells[column] = _join_values(statement.value for statement in statements)
        if statements[0].term == "discipline" and any(statement.code for statement in statements):
            cells[f"{column}[code]"] = _join_values(statement.code for statement in statements)
        if statements[0].term in _TERMS_WITH_WORDING and any(statement.wording for statement in statements):
            cells[f"{column}[wording]"] = _join_values(statement.wording for statement in statements)
    return cells


def _element_position(column: str) -> int:
    """Return the position of the column's Dublin Core element. Local terms come last."""
    term = TERMS.get(column.partition("[")[0])
    return DC_ELEMENTS.index(term.simple_dc) if term else len(DC_ELEMENTS)


def add_columns(columns: list[str], wanted: Iterable[str]) -> None:
    """Insert each missing column after its predecessor, so that statements are read back in their old order."""
    previous = None
    for column in wanted:
        if column not in columns:
            columns.insert(columns.index(previous) + 1 if previous else len(columns), column)
            columns.sort(key=_element_position)
        previous = column


def statements_of(cells: list[tuple[Meaning, str]]) -> list[Statement]:
    parts = {meaning: split_values(text) for meaning, text in cells if meaning.part}
    statements = []
    for meaning, text in cells:
        if meaning.term in TERMS and not meaning.part:
            codes, wordings = (parts.get(meaning._replace(part=part), []) for part in ("code", "wording"))
            # Excel may have saved the file since, with its own dates and without a code's zero.
            values = (
                map(plain_date, split_values(text))
                if meaning.term in DATES and not meaning.scheme
                else split_values(text)
            )
            statements += [
                Statement(meaning.term, value, meaning.lang, meaning.scheme, _with_leading_zero(code), wording or None)
                for value, code, wording in zip_longest(values, codes, wordings)
                if value
            ]
    return statements


def _with_leading_zero(code: str | None) -> str | None:
    return "0" * (len(code) % 2) + code if code else None
