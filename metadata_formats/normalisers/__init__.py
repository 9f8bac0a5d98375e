"""From what a source said to what we serve: values first, then what they mean together.

Normalising a normalised record changes nothing that is served. That is what lets one oaihub
harvest another and serve the same bytes.
"""

from metadata_formats import secrecy
from metadata_formats.normalisers import degrees, kinds, notes, people, placement
from metadata_formats.normalisers.main_date import settle_main_date
from metadata_formats.normalisers.values import add_normalised
from metadata_formats.record import THESIS, UNKNOWN_ELEMENT, Record, Statement
from metadata_formats.terms import DC_ELEMENTS, TERMS

# By the element of simple Dublin Core, so that the order survives falling back to it. The title
# proper comes first, since readers of oai_dc take the first; secrecy may be found in any field.
_LAST = ("alternative", secrecy.TERM)
_ORDER = {name: 2 * DC_ELEMENTS.index(term.simple_dc) + (name in _LAST) for name, term in TERMS.items()}


def _describe_thesis(record: Record, thesis_notes: list[notes.Note], series: list[str]) -> None:
    people.find_organizations(record)
    notes.apply_notes(record, thesis_notes)
    people.find_grantor(record)
    level = degrees.settle_level(record, [note.degree or note.text for note in thesis_notes], series)
    kinds.add_openaire_type(record, level)


def _without_repeats(statements: list[Statement]) -> list[Statement]:
    first: dict[tuple[str, str, str | None, str | None], Statement] = {}
    for statement in statements:
        first.setdefault((statement.term, statement.value, statement.lang, statement.scheme), statement)
    return list(first.values())


def normalise(record: Record, local: placement.Local | None = None) -> Record:
    """A new record with clean values, classified: kind, level, main date, people, disciplines."""
    result = Record(problems=list(record.problems))
    for statement in record.statements:
        add_normalised(statement, result)
    for level in secrecy.levels_among(result.problems):
        add_normalised(Statement(secrecy.TERM, level, basis=UNKNOWN_ELEMENT), result)

    people.drop_creator_as_contributor(result)
    thesis_notes, series = notes.thesis_notes(result), kinds.thesis_series(result)
    if kinds.settle_kind(result, bool(thesis_notes), bool(series)) == THESIS:
        _describe_thesis(result, thesis_notes, series)
    placement.place(result, [note.text for note in thesis_notes], local or placement.Local())
    settle_main_date(result, next((note.year for note in thesis_notes if note.year), None))

    statements = sorted(_without_repeats(result.statements), key=lambda statement: _ORDER[statement.term])
    return Record(statements, list(dict.fromkeys(result.problems)), record.tree)
