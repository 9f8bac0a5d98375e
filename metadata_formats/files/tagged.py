"""Exports for reference managers: one field to a line, and a line without a tag goes on with the last."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from metadata_formats.files import captions
from metadata_formats.files.entries import Cells, Entry, Remark
from metadata_formats.files.headings import tags_of

_CNKI_TITLE = "Title-题名"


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
            r"(?:SrcDatabase-来源库|DataType|Title-题名) ?[:：]",
            r"([A-Z][A-Za-z]+-\w{1,12}|DataType) ?[:：](.*)",
        ),
    }
    return {name: _Syntax(re.compile(opening), re.compile(field)) for name, (opening, field) in patterns.items()}


def _bare(line: str) -> str:
    # Files that were joined keep their byte-order marks.
    return line.strip().lstrip("\ufeff")


def tagged_format(top: str) -> str | None:
    """The format of a file that begins so, if it is one of these. A few lines of preamble may come first."""
    lines = [line for line in map(_bare, top.splitlines()) if line][:12]
    for line, following in pairwise(lines):
        for name, syntax in _syntaxes().items():
            if syntax.opening.match(line) and syntax.field.match(following):
                return name
    return None


def _entry(number: int, fields: list[list[str]], name: str, marks: Cells) -> Entry:
    cells = [(tag, text) for tag, *lines in fields if (text := "\n".join(lines).strip())]
    return Entry(f"line {number}", cells + marks, name)


def _opens(line: str, fields: list[list[str]], syntax: _Syntax) -> bool:
    if line.startswith(_CNKI_TITLE):
        # It comes first only where the user has left out the database.
        return syntax is _syntaxes()["cnki"] and (not fields or any(tag == _CNKI_TITLE for tag, *_ in fields))
    # RIS marks the end, so a damaged first line need not join two entries.
    return bool(syntax.opening.match(line) or (fields and fields[-1][0] == "ER" and syntax.field.match(line)))


def _goes_on_with_abstract(line: str, fields: list[list[str]], name: str) -> bool:
    """A sentence may begin as a tag of RefWorks does: AD 患者……。"""
    in_abstract = name == "refworks" and bool(fields) and fields[-1][0] in ("AB", "NO")
    return in_abstract and line.endswith(("。", "！", "？")) and not line.startswith(("AB ", "NO "))


def tagged_entries(text: Iterable[str], name: str, remark: Remark) -> Iterator[Entry]:
    syntax = _syntaxes()[name]
    start = 0
    fields: list[list[str]] = []
    marks: Cells = []
    for number, line in enumerate(map(_bare, text), 1):
        if _opens(line, fields, syntax):
            if fields:
                yield _entry(start, fields, name, marks)
            start, fields = number, []
        if not start:
            marks = marks or captions.as_cells(captions.levels_above([[line]]), "file", remark)
            continue
        if (field := syntax.field.match(line)) and not _goes_on_with_abstract(line, fields, name):
            fields.append([field[1], field[2].strip()])
        elif line and fields:
            fields[-1].append(line)
    if fields:
        yield _entry(start, fields, name, marks)
