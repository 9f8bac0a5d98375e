"""The thesis-minimal profile: what a thesis needs to be found and cited. It checks the normalised record."""

from collections.abc import Iterator

from metadata_formats.record import ESTIMATED_DATE, is_thesis, main_date
from metadata_formats.terms import TERMS
from metadata_formats.validation.findings import Candidate, Check, Finding
from oaihub_messages.translation import Text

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


def check(candidate: Candidate) -> Iterator[Finding]:
    record = candidate.normalised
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
