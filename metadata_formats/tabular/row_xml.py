"""Writes a row as XML, the form in which it is stored, and reads that XML into a record.

The cells of oaihub's own CSV are written here too, and are read back exactly, with no guessing.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import zip_longest

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import access, secrecy
from metadata_formats.added_words import ESTIMATED_NOTE, ESTIMATED_NOTE_IN_ENGLISH, in_chinese, in_own_language
from metadata_formats.degrees import degree_term, find_level, levels
from metadata_formats.disciplines import is_inferred
from metadata_formats.disciplines.inferred_basis import with_inferred_basis
from metadata_formats.names import is_institution
from metadata_formats.personal_details import is_identity_number
from metadata_formats.reader_base import Reader
from metadata_formats.record import ESTIMATED_DATE, OTHER_NAME, UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.secrecy.field_names import level_in_field, marks_in_unknown, names_full_text
from metadata_formats.secrecy.records import add_cell_marks
from metadata_formats.tabular import TableRow, combined_columns
from metadata_formats.tabular.cells import DATES, PEOPLE, plain_date, split_cell, split_dspace_cell
from metadata_formats.tabular.headings import IGNORED, KEY_COLUMN, ColumnMeaning, is_personal, meaning_of, number_kind
from metadata_formats.terms import DC_ELEMENTS, TERMS, family
from metadata_formats.text import HAN, fold
from metadata_formats.vocabularies import table
from metadata_formats.xml_text import FORBIDDEN, escape, escape_content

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

NAMESPACE = "urn:oaihub:row:1.0"

_THESIS_TYPE = re.compile(r"thes[ie]s|^thes$|dissert|[学學]位|[硕碩博学學]士|[毕畢][业業]", re.IGNORECASE)
THESIS_TERMS = frozenset(("advisor", "grantor", "granted", "defenseDate", "committeeMember"))
_RIS_TYPES = {row["code"]: row["name"] for row in table("ris-types")}
_CNKI_TYPES = {code: row["type"] for row in table("cnki-databases") for code in row["codes"].split()}
_CNKI_DATABASE = re.compile(r"([A-Z]{4})(?:LAST|TEMP|AUTO|PREP|TOTAL|REF|DAY|[\d_ -])*", re.IGNORECASE)
# EPrints writes a degree in lower case: mphil, engd.
_ABBREVIATIONS = {name.lower(): name for level in levels().values() for name in level.abbreviations}
# A thesis's source is its university and its secondary title its department, unless they name a database.
_SERIES = re.compile("theses|dissertations|[论論]文", re.IGNORECASE)
_ISSN = re.compile(r"\d{4}-\d{3}[\dXx]")
_MappedCells = list[tuple[ColumnMeaning, str]]


def _join_values(values: Iterable[str | None]) -> str:
    return " || ".join(_BARS.sub(r"\\\g<0>", value or "") for value in values).strip()


def split_values(text: str) -> list[str]:
    return [_BARS.sub(lambda bars: bars[0].removeprefix("\\"), part.strip()) for part in _SEPARATOR.split(text)]


def _is_derived_again(statement: Statement) -> bool:
    """True for a value that normalising adds by itself. On import it would look as if the source had stated it."""
    if statement.term == "type":
        return statement.basis == "level" or (statement.basis, statement.value) == ("default", "Thesis")
    return statement.code == ESTIMATED_DATE


def cells_of(record: Record) -> dict[str, str]:
    """Return a record's cells by column name, such as title, title[en], subject[CLC] or discipline[code]."""
    columns: dict[str, list[Statement]] = {}
    for statement in in_own_language(record).statements:
        if not _is_derived_again(statement) and statement.term in TERMS:
            is_implied = statement.scheme in _INFERRED_SCHEMES and statement.term != "temporal"
            qualifiers = filter(None, (statement.lang, None if is_implied else statement.scheme))
            column = statement.name if statement.extension else statement.term + "".join(f"[{q}]" for q in qualifiers)
            columns.setdefault(column, []).append(statement)
    cells = {}
    for column, statements in columns.items():
        cells[column] = _join_values(statement.value for statement in statements)
        if statements[0].term in ("discipline", "fullText") and any(statement.code for statement in statements):
            cells[f"{column}[code]"] = _join_values(statement.code for statement in statements)
        if statements[0].term in _TERMS_WITH_WORDING and any(statement.wording for statement in statements):
            cells[f"{column}[wording]"] = _join_values(statement.wording for statement in statements)
        if any(map(is_inferred, statements)):
            cells[f"{column}[basis]"] = _join_values(s.basis if is_inferred(s) else None for s in statements)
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


def statements_of(cells: list[tuple[ColumnMeaning, str]]) -> list[Statement]:
    parts = {meaning: split_values(text) for meaning, text in cells if meaning.part}
    statements = []
    for meaning, text in cells:
        if meaning.term in TERMS and not meaning.part:
            codes, wordings, bases = (parts.get(meaning._replace(part=p), []) for p in ("code", "wording", "basis"))
            # Excel may have saved the file since, with its own dates and without a code's zero.
            values = (
                map(plain_date, split_values(text))
                if meaning.term in DATES and not meaning.scheme
                else split_values(text)
            )
            statements += [
                with_inferred_basis(
                    in_chinese(Statement(meaning.term, value, meaning.lang, meaning.scheme, code, wording or None)),
                    basis,
                )
                for value, code, wording, basis in zip_longest(values, map(_with_leading_zero, codes), wordings, bases)
                if value
            ]
    return statements


def _with_leading_zero(code: str | None) -> str | None:
    return "0" + code if code and code.isdecimal() and len(code) % 2 else code or None


@lru_cache(maxsize=4096)
def _start_tag(column: str) -> str:
    return f'<cell column="{escape(column)}">'


def row_xml(entry: TableRow) -> bytes:
    cells = "".join([f"{_start_tag(column)}{escape_content(text)}</cell>" for column, text in entry.cells])
    tags = f' format="{entry.tags}"' if entry.tags else ""
    # Word's line break is a vertical tab, so a character that XML forbids may separate two words.
    return FORBIDDEN.sub(" ", f'<row xmlns="{NAMESPACE}"{tags}>{cells}</row>').encode()


def _type_name(text: str) -> str:
    """Return the type of work that a code of RIS or CNKI stands for. Other text is unchanged."""
    database = _CNKI_DATABASE.fullmatch(text)
    return _RIS_TYPES.get(text) or _CNKI_TYPES.get(database[1].upper() if database else "", text)


def _names_a_thesis(term: str, text: str) -> bool:
    return bool(
        _THESIS_TYPE.search(_type_name(text)) if term == "type" else term.startswith("degree") and find_level(text)
    )


def _statement(meaning: ColumnMeaning, term: str, value: str) -> Statement:
    if term == "degree":
        value = _ABBREVIATIONS.get(value) or (value if HAN.search(value) else fold(value))
        term = degree_term(fold(value[:100])) or term
    elif term == "type":
        value = _type_name(value)
    elif term == "academic year":
        term = "date"
    elif term == "standard number":
        is_serial = _ISSN.fullmatch(value)
        return Statement("source", value, scheme="ISSN") if is_serial else Statement("identifier", value, scheme="ISBN")
    elif meaning.term == "source" and (_SERIES.search(value) or (term == "publisher" and not is_institution(value))):
        term = "source"
    elif term in PEOPLE and meaning.lang == "en" and not meaning.is_exact:
        return Statement(term, value, meaning.lang, basis=OTHER_NAME)
    return Statement(term, value, meaning.lang, meaning.scheme)


def _cell_statements(meaning: ColumnMeaning, text: str, is_thesis: bool) -> list[Statement]:
    term = meaning.in_thesis if is_thesis else meaning.term
    # EndNote keeps the degree in the volume, and EPrints in the number. 全日制硕士 names one, but 定向 does not.
    may_be_degree = term == "kind of student" or (is_thesis and term in ("volume", "number"))
    if may_be_degree and find_level(_ABBREVIATIONS.get(text, text)):
        term = "degree"
    elif term == "school":
        term = "organization"
    elif term == "kind of student":
        return []
    values = split_dspace_cell(term, text) if meaning.is_exact else split_cell(term, text)
    return [_statement(meaning, term, value) for value in values]


_cached_cell_statements = lru_cache(maxsize=16384)(_cell_statements)


def _first(statements: Iterable[Statement], term: str) -> Statement | None:
    return next((statement for statement in statements if statement.term == term), None)


def _join_parts(statements: list[Statement], parts: list[Statement], is_thesis: bool) -> list[Statement]:
    """Join the values that a table spreads over columns, such as a name and a code, or first and last page."""
    first_part = {part.term: part for part in reversed(parts)}.get
    has_author = any(s.term == "creator" and s.basis != OTHER_NAME for s in statements)
    if not has_author and (author := combined_columns.author_name(parts)):
        statements.insert(0, Statement("creator", author))
    names = [part for part in statements if part.term == "discipline"]
    codes = [part.value for part in parts if part.term == "discipline code"]
    for name, code in zip(names, codes, strict=False):
        statements[statements.index(name)] = replace(name, code=code)
    statements += [Statement("discipline", code) for code in codes[len(names) :]]
    if last := first_part("end page"):
        if first := _first(statements, "page"):
            statements.remove(first)
        statements.append(Statement("page", f"{first.value}-{last.value}" if first else last.value))
    volume, issue, journal = first_part("volume"), first_part("issue"), _first(statements, "source")
    # For a thesis, CNKI gives the issue of its own database.
    if (volume or issue) and not is_thesis:
        numbers = (volume.value if volume else "") + (f"({issue.value})" if issue else "")
        statements.append(Statement("bibliographicCitation", f"{journal.value}, {numbers}" if journal else numbers))
    return statements


def _with_estimated_year(statements: list[Statement]) -> list[Statement]:
    """Read the note by which our RIS and BibTeX say that the year is estimated. It may follow other notes."""
    notes = (ESTIMATED_NOTE, ESTIMATED_NOTE_IN_ENGLISH)
    if not any(s.term == "description" and s.value.endswith(notes) for s in statements):
        return statements
    kept = (statement for statement in statements if statement.value not in notes)
    return [replace(s, code=ESTIMATED_DATE) if s.term == "date" else s for s in kept]


def _read_cells(cells: _MappedCells, is_tagged: bool) -> Record:
    has_thesis_columns = not THESIS_TERMS.isdisjoint([meaning.term for meaning, _ in cells])
    is_thesis = has_thesis_columns or any(_names_a_thesis(meaning.term, text) for meaning, text in cells)
    statements: list[Statement] = []
    parts: list[Statement] = []
    for meaning, text in sorted(cells, key=lambda cell: 2 * cell[0].rank + (cell[0].lang == "en")):
        for statement in (_cached_cell_statements if len(text) < 25 else _cell_statements)(meaning, text, is_thesis):
            (statements if statement.term in TERMS else parts).append(statement)
    if not _first(statements, "title") and (other := _first(statements, "alternative")):
        statements[statements.index(other)] = replace(other, term="title")
    if has_thesis_columns:
        # As a thesis format does, these columns count unless the row names another type.
        statements.append(Statement("type", "学位论文", basis="format"))
    if is_thesis:
        schools = [text for meaning, text in cells if meaning.in_thesis == "school"]
        in_database = is_tagged or any(s.term == "type" and s.value in ("硕士", "博士") for s in statements)
        combined_columns.add_grantor(statements, schools, in_database)
        combined_columns.mark_year_of_degree(statements, in_database)
    if is_tagged:
        statements = _with_estimated_year(statements)
    unread = [Problem(UNKNOWN_ELEMENT, part.term, part.value) for part in parts if part.term in ("section", "number")]
    return Record(_join_parts(statements, parts, is_thesis) if parts else statements, unread)


def _keep_keywords_whole(cells: _MappedCells) -> _MappedCells:
    """If an export has one keyword on each line, do not split at commas: "Women, Black" is one keyword."""
    if sum(meaning.term == "subject" for meaning, _ in cells) < 2:
        return cells
    return [(meaning._replace(is_exact=meaning.term == "subject" and text.isascii()), text) for meaning, text in cells]


def _is_private(problem: Problem) -> bool:
    return is_personal(problem.term) or (problem.value.isascii() and number_kind(problem.term) is not None)


def _said_of_full_text(column: str, text: str) -> str:
    """Return 全文不公开 for 不公开 in a column such as 全文权限. Alone, it would be a secrecy mark."""
    is_marked = any(mark.result != secrecy.PUBLIC for mark in secrecy.find_marks("rights", text))
    return f"全文 {text}" if is_marked and names_full_text(column) else text


def _add_access_cells(record: Record, cells: list[tuple[ColumnMeaning, Problem]], is_own_export: bool) -> None:
    """Add the cells about access. Each statement keeps its column, which a local term or a rule may claim."""
    if is_own_export:
        exact = statements_of([(meaning, cell.value) for meaning, cell in cells])
        record.statements += [replace(s, field=Problem(UNKNOWN_ELEMENT, s.term, s.value)) for s in exact]
    for meaning, cell in cells:
        if not is_own_export:
            read = _cell_statements(meaning, _said_of_full_text(cell.term, cell.value), is_thesis=False)
            record.statements += [replace(statement, field=cell) for statement in read]
        # Such a column may hold any words, and its heading tells what they are said of.
        secrecy.keep_marks(record, [(cell.term, mark) for mark in marks_in_unknown(cell.term, cell.value)])


def read_row(row: _Element) -> Record:
    tags = row.get("format", "")
    cells: _MappedCells = []
    about_access: list[tuple[ColumnMeaning, Problem]] = []
    problems, unread, is_own_export = [], [], False
    for cell in row.iterchildren("*"):
        column, text = cell.get("column", ""), cell.text or ""
        is_own_export = is_own_export or column == KEY_COLUMN
        if not text or is_identity_number(text):
            continue
        if (meaning := meaning_of(column, tags)) is None:
            problems.append(Problem(UNKNOWN_ELEMENT, column, text))
        elif meaning.term == secrecy.TERM:
            cells.append((meaning, level_in_field(column, text)))
        elif meaning.term in access.TERMS:
            about_access.append((meaning, Problem(UNKNOWN_ELEMENT, column, text)))
        elif meaning.term != IGNORED:
            cells.append((meaning, text))
        if meaning and meaning.term not in TERMS and meaning.term != "key":
            unread.append((column, text))
    if is_own_export:
        # A column that is unknown here may be a local term, with several values.
        problems = [replace(problem, value=value) for problem in problems for value in split_values(problem.value)]
        record = Record(statements_of(cells), problems)
    else:
        # Problems are exported and sent in reports, so they must not hold a student's personal details.
        problems = [problem for problem in problems if not _is_private(problem)]
        record = _read_cells(_keep_keywords_whole(cells) if tags else cells, bool(tags))
        record.problems += problems
    for column, text in unread:
        add_cell_marks(column, text, record)
    _add_access_cells(record, about_access, is_own_export)
    return record


READER = Reader("row", read_row, ("row",), (NAMESPACE,))
