"""Assessing a whole record, and keeping in it the marks that were found outside its statements."""

from collections.abc import Iterable, Iterator

from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC, Assessment, Doubt, Mark
from metadata_formats.secrecy.levels import is_blank
from metadata_formats.secrecy.marks import TERM, find_marks
from metadata_formats.secrecy.names import marks_in_unknown
from metadata_formats.secrecy.prefilter import may_be_marked

#: The kind of problem that records a doubt. Its term is the place, and its value is the wording.
DOUBT = "doubt about secrecy"
#: The place where a mark was found, and the mark.
Placed = tuple[str, Mark]


def marks_in_problems(problems: Iterable[Problem]) -> Iterator[Placed]:
    for problem in problems:
        if problem.kind == DOUBT:
            yield problem.term, Mark(DOUBTFUL, problem.value)
        elif problem.kind == UNKNOWN_ELEMENT:
            place = problem.term.rpartition("}")[2]
            yield from ((place, mark) for mark in marks_in_unknown(problem.term, problem.value))


def marks_in_record(record: Record) -> Iterator[Placed]:
    yield from marks_in_problems(record.problems)
    # For speed, all ASCII values are prefiltered at once. A Western record has few others.
    ascii_may_be_marked = may_be_marked("\n".join([s.value for s in record.statements if s.value.isascii()]))
    for statement in record.statements:
        if ascii_may_be_marked or statement.term == TERM or not statement.value.isascii():
            for mark in find_marks(statement.term, statement.value):
                yield statement.term, mark


def assess_marks(marks: Iterable[Placed]) -> Assessment:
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


def keep_marks(record: Record, marks: Iterable[Placed]) -> None:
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
