"""Reads tagged exports such as RIS. Each line has one field; a line without a tag continues the field before it."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from metadata_formats.tabular import (
    MAX_CELLS,
    MAX_LINES,
    Cells,
    Remark,
    TableRow,
    UnreadableFile,
    header_rows,
    place_of,
)
from metadata_formats.tabular.headings import tags_of


class _Syntax(NamedTuple):
    opening: re.Pattern[str]
    """The first line of an entry."""
    field: re.Pattern[str]


@cache
def _syntaxes() -> dict[str, _Syntax]:
    # Only a known tag counts in RefWorks, or "CT 图像" in an abstract would be one. CNKI may leave out the space.
    refworks = "|".join(sorted(tags_of("refworks"), key=len, reverse=True))
    patterns = {
        "noteexpress": (r"(?i)\{Reference Type\} ?[:：]", r"\{([^{}]{1,40})\} ?[:：](.*)"),
        "ris": (r"TY\s+[-–—]", r"([A-Z][A-Z0-9])(?:\s{2,}[-–—]|\s[-–—](?=\s|$))(.*)"),
        "refworks": (r"RT\s+(?:[A-Z][a-z]{2}|学位|期刊|会议).{0,60}$", rf"({refworks})(?:\s|$|(?<=\d)(?=[^ -~]))(.*)"),
        "endnote": (r"%0\s", r"(%\S)(?:\s|$)(.*)"),
        "cnki": (
            r"(?:SrcDatabase-来源库|DataType) ?[:：]",
            r"([A-Z][A-Za-z]+-\w{1,12}|DataType) ?[:：](.*)",
        ),
    }
    return {name: _Syntax(re.compile(opening), re.compile(field)) for name, (opening, field) in patterns.items()}


def _strip_line(line: str) -> str:
    # Files that were joined keep their byte-order marks.
    return line.strip().lstrip("\ufeff")


def tagged_format(top: str) -> str | None:
    """Return the tagged format of a file that begins with `top`, or None. A short preamble may come first."""
    lines = [line for line in map(_strip_line, top.splitlines()) if line][:12]
    for line, following in pairwise(lines):
        for name, syntax in _syntaxes().items():
            if syntax.opening.match(line) and syntax.field.match(following):
                return name
    if len(lines) > 1 and all(map(_syntaxes()["cnki"].field.match, lines[:2])):
        return "cnki"
    return None


def _make_entry(number: int, fields: list[list[str]], name: str, marks: Cells) -> TableRow:
    cells = [(tag, text) for tag, *lines in fields if (text := "\n".join(lines).strip())]
    return TableRow(place_of(number), cells + marks, name)


def _starts_entry(line: str, fields: list[list[str]], name: str) -> bool:
    syntax = _syntaxes()[name]
    if syntax.opening.match(line):
        return True
    if name == "cnki" and (field := syntax.field.match(line)):
        # Where the user has left out the database, any field may come first.
        return not fields or (not syntax.opening.match(f"{fields[0][0]}:") and any(field[1] == f[0] for f in fields))
    # RIS marks the end, so a damaged first line need not join two entries.
    return bool(fields and fields[-1][0] == "ER" and syntax.field.match(line))


def _continues_abstract(line: str, fields: list[list[str]], name: str) -> bool:
    """True if the line is a sentence of an abstract that only looks like a RefWorks field: AD 患者……。"""
    if name != "refworks" or not (fields and fields[-1][0] in ("AB", "NO") and line.endswith(("。", "！", "？"))):
        return False
    is_missing_field = line[:2] in ("T1", "K1") and all(line[:2] != tag for tag, *_ in fields)
    return not (is_missing_field or line.startswith(("AB ", "NO ")))


def read_tagged_export(text: Iterable[str], name: str, remark: Remark) -> Iterator[TableRow]:
    syntax = _syntaxes()[name]
    start = 0
    fields: list[list[str]] = []
    marks: Cells = []
    for number, line in enumerate(map(_strip_line, text), 1):
        if not line:
            continue
        if _starts_entry(line, fields, name):
            if fields:
                yield _make_entry(start, fields, name, marks)
            start, fields = number, []
        if not start:
            marks = marks or header_rows.cells_for_marks(header_rows.marks_in_captions([[line]]), "file", remark)
            continue
        if number - start >= MAX_LINES or len(fields) >= MAX_CELLS:
            raise UnreadableFile(
                "limit.tagged_record",
                "the record at line {line} has more than {lines:,} lines or {fields:,} fields, the limit. "
                "Check that this is the right file",
                line=start,
                lines=MAX_LINES,
                fields=MAX_CELLS,
            )
        if (field := syntax.field.match(line)) and not _continues_abstract(line, fields, name):
            fields.append([field[1], field[2].strip()])
        elif fields:
            fields[-1].append(line)
    if fields:
        yield _make_entry(start, fields, name, marks)
