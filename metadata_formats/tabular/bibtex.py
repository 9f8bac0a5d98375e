"""Reads BibTeX and BibLaTeX. Each entry becomes a row, with its fields under the headings that a table would have."""

import logging
import re
from collections.abc import Iterable, Iterator
from functools import cache

from bibtexparser.entrypoint import parse_string
from bibtexparser.middlewares.names import split_multiple_persons_names
from bibtexparser.model import Block, DuplicateFieldKeyBlock, Entry, ParsingFailedBlock, Preamble, String

from metadata_formats.degrees import find_level
from metadata_formats.names import is_institution
from metadata_formats.secrecy.comments_and_wrappers import bare_level_marks
from metadata_formats.secrecy.marks_in_values import find_marks
from metadata_formats.secrecy.records import mark_as_cell
from metadata_formats.secrecy.words import PUBLIC
from metadata_formats.tabular import Cells, ExpansionLimit, Remark, TableRow, UnreadableFile, place_of
from metadata_formats.tabular.header_rows import cells_for_loose_lines
from metadata_formats.tabular.latex import plain_text
from metadata_formats.vocabularies import table
from oaihub_messages import Message

NAME = "bibtex"

# The libraries log each damaged entry, which we report ourselves.
for _library in ("bibtexparser", "pylatexenc"):
    logging.getLogger(_library).setLevel(logging.CRITICAL)

_BLOCK_START = re.compile(r"^[ \t\ufeff]*@[A-Za-z]+[ \t]*[{(]", re.MULTILINE)
_FIRST_FIELD = re.compile(r"@[A-Za-z]+\s*[{(](?:[^\n,={}]*,)?\s*(?:%.*\s*)?[\w-]+\s*=")
_FIELD_NAME = re.compile(r"[\w:.+/-]+")
_WITHOUT_KEY = re.compile(r"^(\s*@(?!string|comment|preamble)[a-z]+\s*\{)(?=\s*[\w-]+\s*=)", re.IGNORECASE)
_BRACE_OR_COMMENT = re.compile(r'\\.|[{}"%]')
_DELIMITER = re.compile(r'\\.|[{}"#]')
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PEOPLE = ("Author", "Advisor", "Editor", "Translator")
# These are not LaTeX, though some programs escape their signs.
_VERBATIM = ("URL", "DOI")
_PRIVATE_NOTES = ("annote", "annotation", "comment", "review", "groups", "mendeley-groups")
_SUFFIX = re.compile(r"(.+), *(Jr\.?|Sr\.?|II|III|IV) *, *(.+)")
# A `type` that leaves the level to the entry's own type. Any other, such as Habilitation, takes its place.
_ANY_THESIS = re.compile(r"(?:(?:th[eè]s(?:is|es?)|dissertation|diss\.?|tesis?|tese|学位论文|or)[ /]*)*", re.IGNORECASE)


@cache
def _meanings(kind: str) -> dict[str, str]:
    return {name: row["meaning"] for row in table(NAME) if row["kind"] == kind for name in row["names"].split()}


def is_bibtex(top: str) -> bool:
    """True if a file that begins with `top` has an entry, after nothing but comments or a few lines of prose."""
    start = _BLOCK_START.search(top)
    if not start or not _FIRST_FIELD.search(top, start.start()):
        return False
    prose = [line for line in top[: start.start()].splitlines() if line.strip("\ufeff \t")[:1] not in ("", "%")]
    # A table may have BibTeX in a cell, whose quotation mark is then still open.
    return len(prose) < 12 and "".join(prose).count('"') % 2 == 0


def _chunks(lines: Iterable[str], comments: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the text of each block with the number of its first line. What follows a % goes to `comments`."""
    start, chunk, depth, in_quotes = 1, list[str](), 0, False
    for number, line in enumerate(lines, 1):
        if _BLOCK_START.match(line):
            yield start, "".join(chunk)
            start, chunk, depth, in_quotes = number, [], 0, False
        for sign in _BRACE_OR_COMMENT.finditer(line):
            depth += {"{": 1, "}": -1}.get(sign[0], 0)
            in_quotes ^= sign[0] == '"' and depth == 1
            if sign[0] == "%" and depth <= 1 and not in_quotes:
                comments.append(line[sign.end() :])
                line = line[: sign.start()]
                break
        chunk.append(line.rstrip("\r\n") + "\n")
    yield start, "".join(chunk)


def _parts(value: str) -> Iterator[str]:
    """Split a value at each # that joins parts. Raise `ValueError` if text follows a part, as after a lost comma."""
    depth, in_quotes, start, end = 0, False, 0, None
    for sign in _DELIMITER.finditer(f"{value}#"):
        if sign[0] == "#" and not (depth or in_quotes):
            if end is not None and value[end : sign.start()].strip():
                raise ValueError(value)
            yield value[start : sign.start()].strip()
            start, end = sign.end(), None
        elif sign[0] in '{}"':
            depth += {"{": 1, "}": -1}.get(sign[0], 0)
            in_quotes ^= sign[0] == '"' and not depth
            if end is None and not (depth or in_quotes):
                end = sign.end()
    if start <= len(value):
        raise ValueError(value)


class _Abbreviations:
    """The @string definitions of a file, which may build on each other."""

    def __init__(self, remark: Remark) -> None:
        self.texts, self._remark, self._limit = {month: month for month in _MONTHS}, remark, ExpansionLimit(0)

    def expand(self, value: str) -> str:
        return "".join(map(self._text_of, _parts(value)))

    def _text_of(self, part: str) -> str:
        if part.startswith(("{", '"')):
            return part[1:-1]
        if "=" in part:
            raise ValueError(part)
        if part and not part[0].isdigit() and part.lower() not in self.texts:
            self.texts[part.lower()] = part
            self._remark(Message("bibtex.undefined", "no @string defines {name}, so it is read as it is", name=part))
        text = self.texts.get(part.lower(), part)
        self._limit.add(len(text))
        return text


def _date(year: str, month: str, day: str) -> str:
    if not (month and year.isdigit()):
        return year
    if (number := month.removesuffix("月")).isdigit():
        return "-".join(filter(None, (year, number, day)))
    return f"{day} {month} {year}".strip()


def _type_cells(entry_type: str, stated: str) -> Cells:
    """Return the cells for an entry's type and its `type` field, which is more exact."""
    name = _meanings("type").get(entry_type, entry_type)
    stated = _meanings("type").get(stated.lower(), stated)
    if not name.lower().endswith("thesis"):
        return [("Reference Type", name), ("Notes", stated)]
    if _ANY_THESIS.fullmatch(stated):
        return [("Reference Type", name)]
    is_degree = find_level(stated) and not re.search("(?i)th[eè]s|diss|arbeit|tes[ie]|论文", stated)
    return [("Reference Type", "Thesis"), ("Degree" if is_degree else "Reference Type", stated)]


def _body_cells(school: str, institution: str, is_thesis: bool) -> Cells:
    """Return the cells for `school` and `institution`. Where an entry has both, one is usually a department."""
    main, *others = sorted((school, institution), key=lambda name: (not is_institution(name), not name))
    # BibLaTeX joins two universities with "and", which is also a word in the name of many.
    parts = main.split(" and ")
    bodies = parts if all(map(is_institution, parts)) else [main]
    return [*(("Grantor" if is_thesis else "Publisher", body) for body in bodies), ("Department", others[0])]


def _field_cells(name: str, value: str) -> Cells:
    heading = _meanings("field").get(name, name)
    if name == "pdf" and value.startswith(("http://", "https://")):
        heading = "URL"  # HAL gives the full text here, and JabRef a local path.
    if heading == "-":
        # A private note or a local path is not served, but its secrecy mark counts.
        marks = list(find_marks("description" if name in _PRIVATE_NOTES else "title", value))
        marks += bare_level_marks([] if name == "shorttitle" else [value])
        return [mark_as_cell(mark) for mark in marks if mark.result != PUBLIC]
    if heading in _VERBATIM:
        return [(heading, re.sub(r"\\url|\\(?=\W|_)|[{}]", "", value))]
    if heading in _PEOPLE:
        names = (plain_text(name) for name in split_multiple_persons_names(value) if name != "others")
        return [(heading, _SUFFIX.sub(r"\1, \3, \2", name) if len(name) < 200 else name) for name in names]
    return [(heading, plain_text(value.replace("--", "-") if heading == "Pages" else value))]


def _entry_cells(entry: Entry, abbreviations: _Abbreviations) -> Cells:
    if not all(_FIELD_NAME.fullmatch(field.key) for field in entry.fields):
        raise ValueError(entry.key)  # Stray text has run into the name of a field.
    values = [(field.key.lower(), " ".join(abbreviations.expand(field.value).split())) for field in entry.fields]
    joined = ("title", "subtitle", "type", "school", "institution", "date", "year", "month", "day")
    first = dict(reversed(values))
    title, subtitle, stated, school, institution, date, year, month, day = (
        plain_text(first.get(name, "")).strip() for name in joined
    )
    cells = [("Title", ": ".join(filter(None, (title, subtitle)))), *_type_cells(entry.entry_type, stated)]
    cells += _body_cells(school, institution, is_thesis=cells[1][1].lower().endswith("thesis"))
    cells.append(("Date", date or _date(year, month, day)))
    for name, value in (*values, ("key", entry.key)):
        if name not in joined or value != first[name]:
            cells += _field_cells(name, value)
    return [(heading, text.strip()) for heading, text in cells if text.strip()]


def _damaged(block: Block, line: int) -> TableRow:
    fault = Message("bibtex.damaged", "the entry is damaged. Check its braces, and the commas between its fields")
    return TableRow(place_of(line), [("Notes", (block.raw or "").strip())], NAME, fault)


def read_bibtex(lines: Iterable[str], remark: Remark) -> list[TableRow]:
    rows, comments, abbreviations = [], list[str](), _Abbreviations(remark)
    for start, text in _chunks(lines, comments):
        for parsed in parse_string(_WITHOUT_KEY.sub(r"\1,", text), parse_stack=[]).blocks:
            # The library sets aside an entry that repeats a field, as exports do with keywords, or a key.
            is_repeat = isinstance(parsed, DuplicateFieldKeyBlock) or hasattr(parsed, "previous_block")
            block = getattr(parsed, "ignore_error_block") if is_repeat else parsed  # noqa: B009
            line = start + (parsed.start_line or 0)
            try:
                if isinstance(block, Entry):
                    rows.append(TableRow(place_of(line), _entry_cells(block, abbreviations), NAME))
                elif isinstance(block, String):
                    abbreviations.texts[block.key.lower()] = abbreviations.expand(block.value)
                elif isinstance(block, ParsingFailedBlock):
                    rows.append(_damaged(block, line))
                elif isinstance(block, Preamble):
                    comments += block.value.strip('"{} ').splitlines()
                else:
                    comments += getattr(block, "comment", "").splitlines()
            except UnreadableFile:
                raise
            except ValueError:
                rows.append(_damaged(block, line))
    cells = cells_for_loose_lines((comment.strip("% \t\r\n") for comment in comments), remark)
    return [row._replace(cells=row.cells + cells) for row in rows]
