"""Finds a table's headings, which may take one row or two, and the secrecy marks that cover the whole table.

Such a mark is above the table, or in the name of its sheet or file.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import starmap, zip_longest
from typing import NamedTuple

from metadata_formats.secrecy import set_and_file_names
from metadata_formats.secrecy.field_names import suggests_secrecy
from metadata_formats.secrecy.records import mark_as_cell
from metadata_formats.secrecy.set_and_file_names import is_mark_on_other_rows, marks_in_caption
from metadata_formats.secrecy.words import DOUBTFUL, Mark
from metadata_formats.tabular import MAX_COLUMNS, Cells, Line, Remark, UnreadableFile, column_letters
from metadata_formats.tabular.headings import heading_key, meaning_of, term_of
from metadata_formats.text import fold
from oaihub_messages import Message

_WHOLES = {"table": Message("place.whole_table", "table"), "file": Message("place.whole_file", "file")}

MAX_HEADER_ROW = 50
TITLES = ("title", "alternative")
_MAX_SUBHEADING_LENGTH = 25
_LABEL = re.compile("：|:(?![A-Za-z])")
_GROUP = re.compile(r"[^\W\d]{2,6}\d?|[A-Za-z]+(?: [A-Za-z]+)?")
_EARLIER_DEGREE = ("毕业专业", "毕业院校", "毕业学校")
_DETAILS = re.compile(r" ?(?:基本)?(?:信息|情况|information|details)$")
# Under these, 姓名 and 专业 are not the author's name and the thesis's discipline.
_OTHER_PERSON_OR_DEGREE = re.compile(
    r"(?:评阅人|评审人|联系人|专家|委员会?|主席|秘书|师)\d?$|^(?:前置|原|本科|入学前)|advis|supervis|examin|review|committee"
)
_TITLE_OR_RANK = ("title", "titel", "titre", "título", "titulo")
_FORM_OF_ADDRESS = re.compile(
    r"(?:mrs?|ms|mx|miss|m|mme|herr|frau|sra?|dra?|prof)\.?|(?:prof\. ?)?dr\.(?:[ -]?[a-z]{2,4}\.){0,3}"
    r"|(?:(?:ass\w+|senior|full|adjunct)\.? )?(?:professor|lecturer)",
    re.IGNORECASE,
)


def marks_of_name(name: str) -> list[Mark]:
    """Return the secrecy mark in the name of a sheet or a file, if it has one."""
    return [mark] if (mark := set_and_file_names.find_list_mark(name)) else []


def marks_in_captions(rows: Iterable[list[str]]) -> list[Mark]:
    return [mark for row in rows for mark in set_and_file_names.marks_in_caption(row)]


def marks_other_rows(cells: Cells) -> bool:
    """True if this note, or row of one cell, says that other rows are classified."""
    return any(set_and_file_names.is_mark_on_other_rows(text) for _, text in cells)


def cells_for_marks(marks: Iterable[Mark], what: str, remark: Remark) -> Cells:
    """Return the cells that give these marks to a record, and report them. `what` is "table" or "file"."""
    cells = [mark_as_cell(mark) for mark in marks]
    if cells:
        remark(
            Message(
                "table.marked_as_whole",
                "the {what} is marked {level} as a whole, so all its records are withheld",
                what=_WHOLES[what],
                level=cells[0][1],
            )
        )
    return list(dict.fromkeys(cells))


class NoHeadings(UnreadableFile):
    """No row names a title column."""

    #: The row that is most like one of headings.
    headings: Sequence[str] = ()


class EmptyTable(NoHeadings):
    def __init__(self) -> None:
        super().__init__(Message("table.empty", "it is empty"))


class Header(NamedTuple):
    headings: list[str]
    #: The one or two rows that hold the headings, unchanged.
    rows: list[list[str]]
    #: The slice of the table's lines that those rows take.
    start: int = 0
    end: int = 0


def heading_score(row: Sequence[str], mapped: Collection[str]) -> int:
    """Count the known headings in a row, or return 0 if none is a title. `mapped` has those that rules name."""
    short = {cell for cell in row if 0 < len(cell) <= 80}
    by_rule = {cell for cell in short if heading_key(cell) in mapped}
    terms = {cell: term for cell in short - by_rule if (term := term_of(cell))}
    # The basic set calls a title 名称, but so does the list of codes on a workbook's other sheet.
    titles = [cell for cell, term in terms.items() if term in (*TITLES, "key")]
    is_vague = titles == ["名称"] and not {"creator", "identifier", "abstract"}.intersection(terms.values())
    return len(by_rule) + len(terms) if by_rule or (titles and not is_vague) else 0


def name_columns(row: Sequence[str]) -> list[str]:
    """Return the headings in a row. An empty one becomes "column C" or the like, unless it is beyond the limit."""
    named = [" ".join((cell or f"column {column_letters(n)}").split()) for n, cell in enumerate(row[:MAX_COLUMNS])]
    return named + [""] * (len(row) - len(named))


def _subcolumn_heading(group: str, part: str) -> str:
    """Return the full heading of a subcolumn, such as 姓名 under 导师, or 是 under 是否涉密."""
    bare, term = _DETAILS.sub("", fold(group)), term_of(part)
    if suggests_secrecy(group) and not term:
        return f"{group} {part}"
    if bare and term_of(f"{bare} {part}"):
        return f"{bare} {part}"
    is_about_another = _OTHER_PERSON_OR_DEGREE.search(bare) and term != "defenseDate"
    return f"{group} {part}" if is_about_another or (term_of(bare) not in (None, "creator") and not term) else part


def _is_group_heading(group: str, parts: list[str]) -> bool:
    """True if `group` can be a heading over `parts`, and is not a caption such as 附件1 or 机密."""
    if not group or parts in ([""], [group]):
        return not marks_in_captions([[group]]) or bool(term_of(group))
    if len(parts) == 1:
        return bool(term_of(f"{group} {parts[0]}"))
    if any(len(part) > _MAX_SUBHEADING_LENGTH or part[0].isdigit() for part in parts):
        return False
    if suggests_secrecy(group):
        return not any(term_of(part) in (*TITLES, "creator", "advisor") for part in parts)
    return bool(term_of(group) or _GROUP.fullmatch(group)) and not marks_in_captions([[group]])


def _combine_two_rows(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return the combined headings of two rows, or None if no upper heading spans several lower ones."""
    groups: list[tuple[str, list[str]]] = []
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if below and groups and groups[-1][0] and groups[-1][1][-1] and above in ("", groups[-1][0]):
            groups[-1][1].append(below)
        else:
            groups.append((above, [below]))
    names = [group for group, _ in groups if group]
    if len(names) < 2 or len(groups) == max(len(upper), len(lower)) or not all(starmap(_is_group_heading, groups)):
        return None
    if not any(term_of(name) or _DETAILS.search(fold(name)) for name in names):
        return None
    return [
        _subcolumn_heading(group, part) if group and part not in ("", group) else group or part
        for group, parts in groups
        for part in parts
    ]


def _header_at(rows: list[list[str]], best: int, mapped: Collection[str]) -> Header:
    for start in (best - 1, best):
        pair = rows[start : start + 2] if start >= 0 else []
        if len(pair) == 2 and (both := _combine_two_rows(*pair)) and heading_score(both, mapped):
            return Header(name_columns(both), pair, start, start + 2)
    # A column that is not divided may still have its heading in the row above.
    above = rows[best - 1] if best and sum(map(bool, rows[best - 1])) > 1 else []
    row = [cell or upper for cell, upper in zip_longest(rows[best], above, fillvalue="")]
    return Header(name_columns(row), [rows[best]], best, best + 1)


def _rename_forms_of_address(header: Header, rows: list[list[str]]) -> Header:
    """Rename a column Title that holds Mr or Professor, so that it is not read as the title of a work."""
    headings = list(header.headings)
    for n, heading in enumerate(headings):
        cells = (
            [row[n] for row in rows[header.end :] if n < len(row) and row[n]]
            if heading.lower() in _TITLE_OR_RANK
            else []
        )
        if 2 * sum(bool(_FORM_OF_ADDRESS.fullmatch(cell)) for cell in cells) > len(cells):
            headings[n] = f"{heading} (of a person)"
    return header._replace(headings=headings)


def _rename_earlier_degree(header: Header, mapped: Collection[str]) -> Header:
    """Rename 毕业专业 and 毕业院校 if there is another discipline or grantor. They then describe an earlier degree."""
    earlier = {heading for heading in header.headings if heading.startswith(_EARLIER_DEGREE) and term_of(heading)}
    others = {meaning_of(heading) for heading in header.headings if heading not in earlier}
    if others.isdisjoint(map(meaning_of, earlier)):
        return header
    earlier = {heading for heading in (*earlier, "学历") if heading_key(heading) not in mapped}
    return header._replace(
        headings=[f"前置 {heading}" if heading in earlier else heading for heading in header.headings]
    )


def records_above(lines: Sequence[Line], header: Header) -> list[int]:
    """Return the numbers of the rows above the headings that look like records. Sorting a sheet can cause this."""
    min_cells = max(2, len(header.headings) // 2) + 1
    full = ((number, row) for number, row in lines[: header.start] if len(set(filter(None, row))) >= min_cells)
    return [number for number, row in full if sum(bool(_LABEL.search(cell)) for cell in row) < 2]


def _first_heading_row(rows: list[list[str]], scores: list[int]) -> int:
    """Return the index of the row that names the most columns, or of an earlier row that heads another table."""
    best = scores.index(max(scores))
    for n, row in enumerate(rows[: max(best - 1, 0)]):
        if scores[n] > max(1, sum(map(bool, row)) // 2) and not any(map(_LABEL.search, row)):
            return n
    return best


def find_header(top: Sequence[Line], mapped: Collection[str]) -> Header:
    rows = [row for _, row in top]
    scores = [heading_score(row, mapped) for row in rows[:MAX_HEADER_ROW]]
    if any(scores):
        header = _rename_forms_of_address(_header_at(rows, _first_heading_row(rows, scores), mapped), rows)
        if heading_score(header.headings, mapped):
            return _rename_earlier_degree(header, mapped)
    widest = max(rows[:5], key=lambda row: sum(map(bool, row)), default=[])
    begins = ", ".join(filter(None, widest))[:120]
    if not begins:
        raise EmptyTable()
    error = NoHeadings("table.no_title_column", "it has no column of titles, and begins {begins}", begins=repr(begins))
    error.headings = _likely_headings(rows[:MAX_HEADER_ROW])
    raise error


def _likely_headings(rows: list[list[str]]) -> list[str]:
    """Return the cells of the first row that is nearly as full as any. Captions above it have fewer."""
    filled = [list(dict.fromkeys(" ".join(cell.split()) for cell in row if cell)) for row in rows]
    most = max(map(len, filled))
    return next(cells for cells in filled if 3 * len(cells) > 2 * most)


def cells_for_loose_lines(lines: Iterable[str], remark: Remark) -> Cells:
    """Return the cells that give the marks in these lines to every entry, since a line may speak of any of them."""
    marks: list[Mark] = []
    for line in lines:
        marks += marks_in_caption([line]) or ([Mark(DOUBTFUL, line[:80])] if is_mark_on_other_rows(line) else [])
    return cells_for_marks(marks, "file", remark)
