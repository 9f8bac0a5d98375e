"""From what a source said to what we serve: values first, then what they mean together.

Normalising a normalised record changes nothing that is served. That is what lets one oaihub
harvest another and serve the same bytes.
"""

from metadata_formats import secrecy
from metadata_formats.disciplines.assignment import SourceContext, assign
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from metadata_formats.normalisers import degrees, kinds, notes, roles, titles
from metadata_formats.normalisers.main_date import settle_main_date
from metadata_formats.normalisers.values import add_normalised, normalise_local
from metadata_formats.personal_details import drop_personal_details
from metadata_formats.record import CHOSEN_DATE, THESIS, Record, Statement
from metadata_formats.secrecy.records import marks_in_problems
from metadata_formats.steps import Steps, finish
from metadata_formats.terms import DC_ELEMENTS, TERMS

# By the element of simple Dublin Core, so that the order survives falling back to it. The title
# proper comes first, since readers of oai_dc take the first; secrecy may be found in any field.
_LAST = ("alternative", secrecy.TERM)
_ORDER = {name: 5 * DC_ELEMENTS.index(term.simple_dc) + (name in _LAST) for name, term in TERMS.items()}


def _describe_thesis(record: Record, thesis_notes: list[notes.Note], series: list[str]) -> None:
    titles.settle_title(record)
    roles.sort_out_bare_names(record)
    notes.apply_notes(record, thesis_notes)
    roles.find_publishing_unit(record)
    roles.find_grantor(record, [note.institution for note in thesis_notes if note.institution])
    roles.complete_organizations(record)
    degrees.find_degree_title(record)
    level = degrees.settle_level(record, [note.degree or note.text for note in thesis_notes], series)
    kinds.add_usual_types(record, level)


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
    return finish(normalising(record, local or SourceContext(), extensions))


def normalising(record: Record, local: SourceContext, extensions: Extensions) -> Steps[Record]:
    record = drop_personal_details(extensions.adopt(record))
    result = Record([], list(record.problems), record.tree)
    # Local terms are kept out of classifying: a date of enrolment is not the main date.
    of_local_terms = []
    for statement in record.statements:
        if statement.extension:
            of_local_terms += normalise_local(statement, result)
        else:
            add_normalised(statement, result)
    secrecy.keep_marks(result, marks_in_problems(result.problems))
    yield

    roles.drop_repeated_contributors(result)
    thesis_notes, series = ([], []) if record.tree else (notes.thesis_notes(result), kinds.thesis_series(result))
    if kinds.settle_kind(result, bool(thesis_notes), bool(series)) == THESIS:
        yield
        _describe_thesis(result, thesis_notes, series)
    yield
    assign(result, [note.text for note in thesis_notes], local)
    yield
    settle_main_date(result, next((note.year for note in thesis_notes if note.year), None))

    result.statements += of_local_terms
    statements = sorted(_without_repeats(result.statements), key=_rank)
    return Record(statements, list(dict.fromkeys(result.problems)), record.tree)
