"""Turning what a source said into what we serve: each value is cleaned, and then the record is read as a whole.

Normalising a record twice changes nothing that is served, so one oaihub can harvest another and serve the same
bytes.
"""

from dataclasses import dataclass, field

from metadata_formats import secrecy
from metadata_formats.disciplines.assignment import SourceContext, assign
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from metadata_formats.normalisers import add_normalised, normalise_local
from metadata_formats.normalisers.person_names import attach_identifiers, join_other_names, unpack_other_names
from metadata_formats.personal_details import drop_personal_details
from metadata_formats.record import CHOSEN_DATE, THESIS, Record, Statement
from metadata_formats.secrecy.records import marks_in_problems
from metadata_formats.terms import DC_ELEMENTS, TERMS
from metadata_formats.theses import abstract_and_language, kind_and_level, notes, people, title_and_date
from metadata_formats.theses.access_status import describe_access
from metadata_formats.theses.title_and_date import set_main_date

# Statements are sorted by their element in simple Dublin Core, so that oai_dc has the same order. Within an
# element, these terms come last: readers of oai_dc take the first title, and a level may be found in any field.
_SORTED_LAST = ("alternative", "embargoEnd", secrecy.TERM)
_ORDER = {name: 5 * DC_ELEMENTS.index(term.simple_dc) + (name in _SORTED_LAST) for name, term in TERMS.items()}
# These come first, because other aggregators take the first identifier and the first statement of rights.
_ORDER |= {name: _ORDER[name] - 1 for name in ("landingPage", "fullText", "accessStatus")}


@dataclass(slots=True)
class Draft:
    """A record on its way through the `STAGES`, with what each stage leaves for the later ones."""

    record: Record
    source: SourceContext
    extensions: Extensions
    is_thesis: bool = False
    thesis_notes: list[notes.Note] = field(default_factory=list)
    #: Statements with a local term. They skip the middle stages, so that a date of enrolment cannot be the main date.
    local_statements: list[Statement] = field(default_factory=list)


def _clean_values(draft: Draft) -> None:
    original = drop_personal_details(draft.extensions.adopt(unpack_other_names(attach_identifiers(draft.record))))
    draft.record = record = Record([], list(original.problems), original.tree)
    for statement in original.statements:
        if statement.extension:
            draft.local_statements += normalise_local(statement, record)
        else:
            add_normalised(statement, record)
    join_other_names(record)
    secrecy.keep_marks(record, marks_in_problems(record.problems))


def _find_kind(draft: Draft) -> None:
    record = draft.record
    people.drop_repeated_contributors(record)
    if not record.tree:
        draft.thesis_notes = notes.find_thesis_notes(record)
    draft.is_thesis = kind_and_level.set_kind(record, bool(draft.thesis_notes)) == THESIS


def _describe_thesis(draft: Draft) -> None:
    if not draft.is_thesis:
        return
    record = draft.record
    thesis_notes = draft.thesis_notes or notes.find_degree_statements(record)
    title_and_date.choose_title(record)
    people.assign_bare_names(record)
    notes.apply_notes(record, thesis_notes)
    people.add_closing_advisors(record)
    people.move_granting_departments(record)
    people.add_publishing_unit(record)
    collections = kind_and_level.thesis_collections(record, draft.source.set_names)
    people.add_grantor(record, [note.institution for note in thesis_notes if note.institution], collections)
    people.complete_organizations(record)
    kind_and_level.add_degree_title(record)
    degrees = [note.degree or note.text for note in thesis_notes]
    level = kind_and_level.set_level(record, degrees, [*draft.source.set_names, *draft.source.set_specs])
    kind_and_level.add_usual_types(record, level)


def _assign_disciplines(draft: Draft) -> None:
    assign(draft.record, [note.text for note in draft.thesis_notes], draft.source)


def _add_abstract_and_language(draft: Draft) -> None:
    if draft.is_thesis:
        abstract_and_language.mark_abstracts(draft.record, [note.text for note in draft.thesis_notes])
        abstract_and_language.add_language(draft.record)


def _date_and_sort(draft: Draft) -> None:
    record = draft.record
    title_and_date.drop_false_dates(record, draft.is_thesis)
    describe_access(record, draft.source)
    set_main_date(record, next((note.year for note in draft.thesis_notes if note.year), None))
    statements = sorted(_drop_duplicates(record.statements + draft.local_statements), key=sort_key)
    draft.record = Record(statements, list(dict.fromkeys(record.problems)), record.tree)


#: Public, so that a caller with many records can run each stage over all of them.
STAGES = (_clean_values, _find_kind, _describe_thesis, _assign_disciplines, _add_abstract_and_language, _date_and_sort)


def sort_key(statement: Statement) -> int:
    rank = _ORDER[statement.term]
    if statement.extension:
        return rank + 2
    # Readers take the first of several dates, so the main date goes first.
    return rank - 1 if statement.code in CHOSEN_DATE else rank


def _drop_duplicates(statements: list[Statement]) -> list[Statement]:
    first: dict[object, Statement] = {}
    for s in statements:
        first.setdefault((s.term, s.value, s.lang, s.scheme, s.extension), s)
    return list(first.values())


def normalise(record: Record, local: SourceContext | None = None, extensions: Extensions = NO_EXTENSIONS) -> Record:
    """Return a new record with clean values, and with its kind, level, main date, roles and disciplines decided."""
    draft = Draft(record, local or SourceContext(), extensions)
    for stage in STAGES:
        stage(draft)
    return draft.record
