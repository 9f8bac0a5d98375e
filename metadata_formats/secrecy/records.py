"""Assesses a whole record, and keeps in it the marks that were found outside its statements.

Those are in MARC fields (whether or not a crosswalk carries them), in table cells that no term carries, and anywhere in
a dataset's tree, all of which is served.
"""

import re
from collections.abc import Iterable, Iterator, Mapping

from lxml.etree import _Element

from metadata_formats.marc_record import Field
from metadata_formats.materials import code_name
from metadata_formats.materials.tree import own_text, value_of
from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.secrecy.field_names import level_in_field, marks_in_unknown, names_secrecy_field, suggests_secrecy
from metadata_formats.secrecy.levels_and_denials import is_blank, result_of_level
from metadata_formats.secrecy.marks_in_values import ANY_TEXT, TERM, find_marks
from metadata_formats.secrecy.words import (
    CLASSIFIED,
    DOUBTFUL,
    PUBLIC,
    WORDS,
    Assessment,
    Doubt,
    Mark,
    fold,
    may_be_marked,
)
from metadata_formats.terms import name_key
from metadata_formats.xml_text import local_name

#: The kind of problem that records a doubt. Its term is the place, and its value is the wording.
DOUBT = "doubt about secrecy"
#: The place where a mark was found, and the mark.
LocatedMark = tuple[str, Mark]

_NOTE_BLOCKS = ("3", "5")
_LONGEST_LABEL = 11

_RECORD_CONSTRAINTS = {"mdconst", "aggregateinfo", "secconsts", "元数据限制信息"}
_DATASET_CONSTRAINTS = {"resconst", "数据集限制信息"}
# Some sources follow ISO 19139, which puts a code in an attribute.
_CODE_ATTRIBUTES = {"codelistvalue", "code", "value", "name", "level"}
_LEVEL_NAMES = {"class", "classification", "安全限制分级"}
# The term as which each element is searched. Any other element is searched as a description.
_READ_AS = {
    **dict.fromkeys(("restitle", "resalttitle", "seriesname", "colltitle"), "title"),
    **dict.fromkeys(("keyword", "catename", "resdomain", "dstarget"), "subject"),
    **dict.fromkeys(("rpindname", "rporgname", "rpposname"), "creator"),
    **dict.fromkeys(("uselimit", "accessconsts", "useconsts"), "rights"),
    "idabs": "abstract",
}

#: The column in which a row keeps a doubt about its whole table or file.
DOUBT_COLUMN = "oaihub:doubt"

_ASKS_IF_PUBLIC = re.compile("(?<![不非期缓迟])公开|上网|public")  # 是否公开, but not 是否延期公开
_MEANS_PUBLIC = (*WORDS["yes"], "可", "1", "公开", "public")
_LONGEST_LEVEL = 40


def marks_in_problems(problems: Iterable[Problem]) -> Iterator[LocatedMark]:
    for problem in problems:
        if problem.kind == DOUBT:
            yield problem.term, Mark(DOUBTFUL, problem.value)
        elif problem.kind == UNKNOWN_ELEMENT:
            place = problem.term.rpartition("}")[2]
            yield from ((place, mark) for mark in marks_in_unknown(problem.term, problem.value))


def marks_in_record(record: Record) -> Iterator[LocatedMark]:
    if record.uncorrected:
        yield from marks_in_record(record.uncorrected)
    yield from marks_in_problems(record.problems)
    for statement in record.statements:
        if statement.term == TERM or may_be_marked(statement.value):
            for mark in find_marks(statement.term, statement.value):
                yield statement.term, mark


def assess_marks(marks: Iterable[LocatedMark]) -> Assessment:
    """Combine marks into one result: the strictest decides. Each wording is listed once, with its first place."""
    doubts: dict[str, Doubt] = {}
    for place, mark in marks:
        if mark.result == CLASSIFIED:
            return Assessment(CLASSIFIED)
        if mark.result == DOUBTFUL:
            doubts.setdefault(mark.wording, Doubt(place, mark.wording))
    return Assessment(DOUBTFUL if doubts else PUBLIC, tuple(doubts.values()))


def assess(record: Record) -> Assessment:
    """Assess a record as read, as normalised, or as decoded from the store."""
    return assess_marks(marks_in_record(record))


def is_withheld(record: Record) -> bool:
    """True if the record is classified or doubtful."""
    return assess(record).result != PUBLIC


def states_public(record: Record) -> bool:
    """True if the record says that it is public or declassified, and has no other mark. A blank, / or - is neither."""
    marks = [mark for _, mark in marks_in_record(record)]
    says_so = any(not is_blank((mark.level or mark.wording).lower()) for mark in marks)
    return says_so and all(mark.result == PUBLIC for mark in marks)


def keep_marks(record: Record, marks: Iterable[LocatedMark]) -> None:
    """Store in the record the marks that withhold: a level as a statement, a doubt as a problem (never served)."""
    if not (withholding := [(place, mark) for place, mark in marks if mark.result != PUBLIC]):
        return
    levels, problems = set(record.values(TERM)), set(record.problems)
    for place, mark in withholding:
        if mark.result == DOUBTFUL and (problem := Problem(DOUBT, place, mark.wording)) not in problems:
            problems.add(problem)
            record.problems.append(problem)
        elif mark.result == CLASSIFIED and mark.level and mark.level not in levels:
            levels.add(mark.level)
            record.statements.append(Statement(TERM, mark.level, basis=None if place == TERM else place))


def copy_marks(source: Record, target: Record) -> None:
    """Copy every mark that withholds from one record to another. A secrecy field is copied unchanged."""
    fields = [field for field in source.all(TERM) if is_withheld(Record([field]))]
    stated = set(target.values(TERM))
    target.statements += (field for field in fields if field.value not in stated)
    rest = Record([statement for statement in source.statements if statement.term != TERM], source.problems)
    keep_marks(target, marks_in_record(rest))


def _is_marc_label(text: str) -> bool:
    """True if a subfield names a secrecy field in Chinese. "Security" alone may well be a subject heading."""
    return len(text) <= _LONGEST_LABEL and not text.isascii() and names_secrecy_field(text)


def add_marc_marks(fields: Iterable[tuple[Field, Mapping[str, str]]], record: Record) -> None:
    """Add the marks in MARC fields, each given with the terms of its subfields.

    Subfields are searched one by one, since joining them could hide a mark.
    """
    levels: list[str] = []
    marks: list[LocatedMark] = []
    for field, terms in fields:
        if field.tag == "355":
            # MARC 21's security control. No other flavour has the tag, so a wrong --from cannot hide it.
            levels += field.values("aA") or [field.data or " ".join(value for _, value in field.subfields)]
        label = field.tag if names_secrecy_field(field.tag) else None
        for code, value in field.subfields or [("", field.data or "")]:
            text, term = value.strip(), terms.get(code)
            if label and text:
                levels.append(level_in_field(label, text))
            else:
                term = None if term == TERM else term
                read_as = term or ("description" if field.tag.startswith(_NOTE_BLOCKS) else ANY_TEXT)
                for mark in find_marks(read_as, text):
                    # A labelled level that no term carries is treated as a secrecy field.
                    if mark.level and (term is None or mark.result == PUBLIC):
                        levels.append(mark.level)
                    else:
                        marks.append((term or field.tag, mark))
            # Local fields are often pairs of a name and a value.
            label = text if term in (None, "description") and _is_marc_label(text) else None
    stated = set(record.values(TERM))
    new_levels = (level for level in dict.fromkeys(levels) if level.strip() and level not in stated)
    record.statements += (Statement(TERM, level) for level in new_levels)
    keep_marks(record, marks)


def _element_key(element: _Element) -> str:
    return name_key(local_name(element))


def _attribute_values(element: _Element, names: set[str]) -> Iterator[str]:
    return (value for name, value in element.items() if name_key(name.rpartition("}")[2]) in names)


def _levels_in_tree(root: _Element) -> Iterator[str]:
    """Yield every value in the constraints of the record or the dataset that may be a level."""
    for constraints in root.iterdescendants("*"):
        if _element_key(constraints) in _RECORD_CONSTRAINTS:
            yield own_text(constraints)
        elif _element_key(constraints) not in _DATASET_CONSTRAINTS:
            continue
        for element in constraints.iter("*"):
            yield from _attribute_values(element, _LEVEL_NAMES)
            if _element_key(element) in _LEVEL_NAMES:
                yield value_of(element)
                yield from (
                    value
                    for descendant in element.iter("*")
                    for value in _attribute_values(descendant, _CODE_ATTRIBUTES)
                )


def _marks_in_tree(root: _Element) -> Iterator[LocatedMark]:
    for element in root.iter("*"):
        term = _READ_AS.get(_element_key(element), "description")
        text = value_of(element) if own_text(element) else ""
        for value in (text, *element.values()):
            yield from ((term, mark) for mark in find_marks(term, value))


def add_dataset_marks(root: _Element, record: Record) -> None:
    """Add every level and mark in a canonical tree that is not plainly public."""
    levels = dict.fromkeys(code_name("ClassificationCode", value) for value in _levels_in_tree(root) if value.strip())
    record.statements += (Statement(TERM, level) for level in levels if result_of_level(level) != PUBLIC)
    keep_marks(record, _marks_in_tree(root))


def add_cell_marks(column: str, text: str, record: Record) -> None:
    """Add the marks in a cell that is not served, such as a row's number or a kind of student."""
    if column == DOUBT_COLUMN:
        keep_marks(record, [("file", Mark(DOUBTFUL, text))])
    elif not text.isascii():
        keep_marks(record, ((column, mark) for mark in find_marks(ANY_TEXT, text)))


def mark_as_cell(mark: Mark) -> tuple[str, str]:
    """Return the column and the text of a cell that passes a table's mark on to one of its rows."""
    return ("密级", mark.level) if mark.level else (DOUBT_COLUMN, mark.wording)


def may_be_level(heading: str, text: str) -> bool:
    """True if a cell in an unrecognised column could be a secrecy level."""
    if suggests_secrecy(heading):
        return True
    if len(text) > _LONGEST_LEVEL or text.isdigit():
        return False
    return text in WORDS["closed"] or any(mark.result == CLASSIFIED for mark in find_marks(ANY_TEXT, text))


def answers_public(heading: str, text: str) -> bool:
    """True if a cell says "public" under a heading that suggests secrecy: 是 under 是否公开, 否 under 是否定密."""
    if _ASKS_IF_PUBLIC.search(fold(heading)):
        return fold(text) in _MEANS_PUBLIC
    return text == "0" or result_of_level(text) == PUBLIC


def is_unknown_level(text: str) -> bool:
    """True if a cell in a secrecy column is neither a known level nor known to be public."""
    return any(mark.result == DOUBTFUL for mark in find_marks(TERM, text))
