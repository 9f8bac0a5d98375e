"""From what a source said to what we serve: values first, then what they mean together.

Normalising a normalised record changes nothing that is served. That is what lets one oaihub
harvest another and serve the same bytes.
"""

from dataclasses import dataclass, field

from metadata_formats import secrecy
from metadata_formats.disciplines.assignment import SourceContext, assign
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from metadata_formats.normalisers import degrees, kinds, notes, roles, titles
from metadata_formats.normalisers.main_date import settle_main_date
from metadata_formats.normalisers.values import add_normalised, normalise_local
from metadata_formats.personal_details import drop_personal_details
from metadata_formats.record import CHOSEN_DATE, THESIS, Record, Statement
from metadata_formats.secrecy.records import marks_in_problems
from metadata_formats.terms import DC_ELEMENTS, TERMS

# By the element of simple Dublin Core, so that the order survives falling back to it. The title
# proper comes first, since readers of oai_dc take the first; secrecy may be found in any field.
_LAST = ("alternative", secrecy.TERM)
_ORDER = {name: 5 * DC_ELEMENTS.index(term.simple_dc) + (name in _LAST) for name, term in TERMS.items()}


@dataclass(slots=True)
class Draft:
    """A record while it takes the `STAGES`, and what each stage leaves for the later ones."""

    record: Record
    source: SourceContext
    extensions: Extensions
    is_thesis: bool = False
    thesis_notes: list[notes.Note] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    #: These are kept out of the other stages: a date of enrolment is not the main date.
    of_local_terms: list[Statement] = field(default_factory=list)


def _clean_values(draft: Draft) -> None:
    given = drop_personal_details(draft.extensions.adopt(draft.record))
    draft.record = record = Record([], list(given.problems), given.tree)
    for statement in given.statements:
        if statement.extension:
            draft.of_local_terms += normalise_local(statement, record)
        else:
            add_normalised(statement, record)
    secrecy.keep_marks(record, marks_in_problems(record.problems))


def _find_kind(draft: Draft) -> None:
    record = draft.record
    roles.drop_repeated_contributors(record)
    if not record.tree:
        draft.thesis_notes, draft.series = notes.thesis_notes(record), kinds.thesis_series(record)
    draft.is_thesis = kinds.settle_kind(record, bool(draft.thesis_notes), bool(draft.series)) == THESIS


def _describe_thesis(draft: Draft) -> None:
    if not draft.is_thesis:
        return
    record, thesis_notes = draft.record, draft.thesis_notes
    titles.settle_title(record)
    roles.sort_out_bare_names(record)
    notes.apply_notes(record, thesis_notes)
    roles.find_publishing_unit(record)
    roles.find_grantor(record, [note.institution for note in thesis_notes if note.institution])
    roles.complete_organizations(record)
    degrees.find_degree_title(record)
    level = degrees.settle_level(record, [note.degree or note.text for note in thesis_notes], draft.series)
    kinds.add_usual_types(record, level)


def _assign_disciplines(draft: Draft) -> None:
    assign(draft.record, [note.text for note in draft.thesis_notes], draft.source)


def _date_and_sort(draft: Draft) -> None:
    record = draft.record
    settle_main_date(record, next((note.year for note in draft.thesis_notes if note.year), None))
    statements = sorted(_without_repeats(record.statements + draft.of_local_terms), key=_rank)
    draft.record = Record(statements, list(dict.fromkeys(record.problems)), record.tree)


#: Public, so that a caller with many records can run each stage over all of them.
STAGES = (_clean_values, _find_kind, _describe_thesis, _assign_disciplines, _date_and_sort)


def _rank(statement: Statement) -> int:
    # Readers take the first of several dates, as they take the first title.
    return _ORDER[statement.term] + (2 if statement.extension else -1 if statement.code in CHOSEN_DATE else 0)


def _without_repeats(statements: list[Statement]) -> list[Statement]:
    first: dict[object, Statement] = {}
    for s in statements:
        first.setdefault((s.term, s.value, s.lang, s.scheme, s.extension), s)
    return list(first.values())


def normalise(record: Record, local: SourceContext | None = None, extensions: Extensions = NO_EXTENSIONS) -> Record:
    """A new record with clean values, classified: kind, level, main date, people, disciplines."""
    draft = Draft(record, local or SourceContext(), extensions)
    for stage in STAGES:
        stage(draft)
    return draft.record
