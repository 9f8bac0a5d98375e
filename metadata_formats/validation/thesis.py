"""The profiles for theses: WH/T 68-2014 with its recording rules, and our own minimal one.

WH/T 68 makes no term mandatory. The minimal profile checks that the normalised record can be found and cited.
"""

import re
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from metadata_formats.disciplines import is_inferred
from metadata_formats.names import split_institution
from metadata_formats.normalisers.dates import iso_date, parse_date
from metadata_formats.normalisers.encoding_schemes import fits_scheme
from metadata_formats.record import ESTIMATED_DATE, Record, Statement, is_thesis, main_date
from metadata_formats.terms import TERMS, family, scheme_named
from metadata_formats.theses.title_and_date import is_chinese
from metadata_formats.validation.basic import MISFIT, Standard, check_statements, statements_with_paths
from metadata_formats.validation.findings import Candidate, Check, Finding
from oaihub_messages.translation import Text

THESIS = Standard(
    "thesis", "5.1", "5.2", frozenset(("advisor", "committeeMember", "publisher")), takes_local_terms=True
)

TITLE = Check(
    "title-language",
    "error",
    Text("Where there is a Chinese title, it must be the title"),
    Text("Make {chinese} the title, and the others alternative"),
)
SECOND_TITLE = Check(
    "second-title", "warning", Text("Any title but the first belongs in alternative"), Text("Record it as alternative")
)
NOT_A_DATE = Check(
    "not-a-date", "error", Text("The date does not conform to GB/T 7408-2005"), Text("Write the date as {form}")
)
ADVICE = Check(
    "recording-rule",
    "warning",
    Text("The value does not follow the standard's advice for this term"),
    Text("Record {advice}"),
)

CLAUSE = "thesis-minimal"
REQUIRED = ("title", "creator", "date", "grantor", "degreeLevel", "discipline")

MISSING = Check(
    "missing", "error", Text("There is no usable {term}"), Text("Add {term}, or supply it by a source rule")
)
NOT_A_THESIS = Check(
    "not-a-thesis",
    "warning",
    Text("The record would not be recognised as a thesis"),
    Text("Add the type 学位论文, or set theses_only in the rules"),
)
ESTIMATED = Check(
    "estimated-date",
    "warning",
    Text("The date is only estimated, from a timestamp"),
    Text("Add the date of the award or of the defence"),
)
UNPLACED = Check(
    "unplaced-discipline",
    "warning",
    Text("The discipline is not in the catalogue, so it cannot be given a code"),
    Text("Use a catalogue name or code, or map it in the rules"),
)


def _is_one_level(value: str) -> bool:
    institution, has_unit = split_institution(value)
    return institution == value.strip(" .") if institution else has_unit


_TWO_LEVELS = (
    lambda value: not _is_one_level(value),
    Text("two levels: the institution, then its school or department"),
)
_ADVICE: dict[str, tuple[Callable[[str], object], Text]] = {
    "organization": _TWO_LEVELS,
    "contributorOrganization": _TWO_LEVELS,
    "type": (lambda value: not fits_scheme(value, "IMT"), Text("a file format under format")),
    "extent": (
        re.compile(r"[\d.,]+ ?(?:[KMGT]i?B?|B|bytes?|字节)?", re.IGNORECASE).fullmatch,
        Text("a number of bytes, or a size such as 250MB"),
    ),
    "page": (str.isdecimal, Text("the total number of pages, such as 108")),
    "language": (
        lambda value: fits_scheme(value, "ISO639-2") or fits_scheme(value, "RFC3066"),
        Text("a language code, such as chi or en"),
    ),
    "discipline": (
        lambda value: "—" in value and fits_scheme(value, "disciplineList"),
        Text("the levels of the catalogue, such as 理学—数学—基础数学"),
    ),
    "grantor": (
        lambda value: not split_institution(value)[1] or "研究生院" in value,
        Text("the official name of the institution, without a department"),
    ),
    "degreeLevel": (lambda value: value in ("硕士", "博士"), Text("硕士 or 博士")),
}


def _check_titles(record: Record, statements: dict[str, Statement]) -> Iterator[Finding]:
    titles = [(path, title) for path, title in statements.items() if title.term == "title" and not title.extension]
    chinese = [title.value for title in record.all("title", "alternative") if is_chinese(title, record)]
    for number, (path, title) in enumerate(titles):
        if chinese and title.value not in chinese:
            yield TITLE.at(path, title.value, THESIS.clause("title"), chinese=chinese[0])
        elif number and title.value not in chinese[:1]:
            yield SECOND_TITLE.at(path, title.value, THESIS.clause("alternative"))


def _check_date(path: str, value: str) -> Iterator[Finding]:
    clause = THESIS.clause("date")
    # GB/T 7408 also has intervals.
    if not all(map(iso_date, value.split("/", 1))):
        parsed = parse_date(value)
        yield NOT_A_DATE.at(path, value, clause, form=parsed[0] if parsed and parsed[1] != "Period" else "YYYY-MM-DD")
    elif not re.match(r"\d{4}-\d\d-\d\d", value.replace(" ", "")):
        yield ADVICE.at(path, value, clause, advice=Text("the whole date, as YYYY-MM-DD"))


def _is_like_the_examples(statement: Statement) -> bool:
    """True for the mistakes in the standard's own examples: a local number as URI (7.1.9), a URN as DOI (7.2.19)."""
    scheme = scheme_named(statement.scheme or "")
    return scheme == "URI" or (scheme == "DOI" and fits_scheme(statement.value, "URI"))


def check(candidate: Candidate) -> Iterator[Finding]:
    record = candidate.stated
    statements = dict(statements_with_paths(record))
    for finding in check_statements(record, THESIS):
        if finding.check != MISFIT.name:
            yield finding
        elif (statement := statements[finding.path]).term not in family("date"):
            yield finding._replace(severity="warning") if _is_like_the_examples(statement) else finding
    yield from _check_titles(record, statements)
    for path, statement in statements.items():
        term, value = statement.term, statement.value
        if statement.extension:
            continue
        if term in family("date"):
            yield from _check_date(path, value)
        elif term in _ADVICE and not statement.scheme:
            is_followed, advice = _ADVICE[term]
            if not is_followed(value):
                yield ADVICE.at(path, value, THESIS.clause(term), advice=advice)


def check_minimal(candidate: Candidate) -> Iterator[Finding]:
    record = candidate.normalised
    # An inferred discipline is our guess, and does not supply what the record lacks.
    record = replace(record, statements=[statement for statement in record.statements if not is_inferred(statement)])
    date, disciplines = main_date(record), record.all("discipline")
    for term in REQUIRED:
        if not (date if term == "date" else record.all(term)):
            unusable = "; ".join(problem.value for problem in record.problems if problem.term == term)
            yield MISSING.at(term, unusable, CLAUSE, term=term, label=TERMS[term].thesis_label)
    if not is_thesis(record):
        yield NOT_A_THESIS.at("type", "; ".join(record.values("type")), CLAUSE)
    elif disciplines and not any(discipline.code for discipline in disciplines):
        yield UNPLACED.at("discipline", disciplines[0].value, CLAUSE)
    if date and date.code == ESTIMATED_DATE:
        yield ESTIMATED.at("date", date.value, CLAUSE)
