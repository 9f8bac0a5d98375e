"""Connects records and inference: which theses it may place, what it is told of them, and the basis that it gives."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from metadata_formats.amendments import Amendment
from metadata_formats.disciplines.catalogues import NO_DISCIPLINE, tree
from metadata_formats.disciplines.concordance import CATALOGUE_2022, ISCED
from metadata_formats.disciplines.inference import Basis, Inference, Thesis
from metadata_formats.disciplines.inference.terms import position_of
from metadata_formats.disciplines.matches import INFERRED, Method, is_inferred
from metadata_formats.disciplines.votes import record_votes
from metadata_formats.record import Record, is_thesis

# Inference reads less than this of an abstract.
_MAX_ABSTRACT_LENGTH = 2000
_MAX_NAME_LENGTH = 80
_OUR_TREES = ("discipline", CATALOGUE_2022, ISCED)
#: For a thesis that states its first level, `Model.infer` uses only these terms.
POOLING_TERMS = frozenset(("discipline", "advisor", "contributor"))


def stated_codes(record: Record) -> tuple[str, ...]:
    """Return the disciplines that the source, a rule or an operator gave. `NO_DISCIPLINE` is an operator's "none"."""
    assigned = (s for s in record.all("discipline") if s.scheme == "disciplineList" and not is_inferred(s))
    return tuple(statement.code or NO_DISCIPLINE for statement in assigned)


def states_first_level(record: Record) -> bool:
    """True if the record states a discipline within one of the first levels that can be inferred."""
    return any(len(code) > 2 and position_of(code) is not None for code in stated_codes(record))


def as_stated(record: Record) -> Record:
    """Return the record without any inferred discipline, for comparing a stored version with a new one."""
    return replace(record, statements=[statement for statement in record.statements if not is_inferred(statement)])


def is_open(record: Record) -> bool:
    """True for a thesis that has at most a category, which no operator gave and no oaihub inferred."""
    for statement in record.all("discipline"):
        if is_inferred(statement) or Method.OVERRIDE.value in (statement.basis or ""):
            return False
    return is_thesis(record) and all(len(code) == 2 for code in stated_codes(record))


def accepts_inferred(record: Record, code: str) -> bool:
    """True if the thesis is open, and the code leads further into its category if it has one."""
    categories = stated_codes(record)
    return is_open(record) and code not in categories and (not categories or code[:2] in categories)


def is_weighed_upstream(set_specs: Sequence[str], set_names: Mapping[str, str]) -> bool:
    """True if the thesis is from an oaihub that can infer, which knew its collections and so had better evidence.

    The releases before inference had no ISCED sets.
    """
    return ISCED in set_names and any(spec.startswith("discipline:") for spec in set_specs)


def advisors_of(record: Record) -> tuple[str, ...]:
    """Simple Dublin Core has no advisors, and gives them as contributors."""
    return tuple(dict.fromkeys(record.values("advisor") + record.values("contributor")))


def describe(record: Record, key: str, source: str, set_specs: Sequence[str], set_names: Mapping[str, str]) -> Thesis:
    """Return what inference is told of a thesis. An inferred discipline is left out, so that none is learnt from."""
    stated, votes = stated_codes(record), {}
    # The sets in which an oaihub upstream put the thesis may follow from its own inference.
    collections = tuple(spec for spec in set_specs if spec.partition(":")[0] not in _OUR_TREES)
    if all(len(code) == 2 for code in stated):
        specs = set_specs if len(collections) == len(set_specs) else ()
        names = [set_names[spec] for spec in specs if spec in set_names]
        votes = {code: (vote.weight, vote.basis) for code, vote in record_votes(record, names, specs).items()}
    return Thesis(
        key,
        source,
        " ; ".join(record.values("title", "alternative")),
        tuple(record.values("subject")),
        max(record.values("abstract", "description"), key=len, default="")[:_MAX_ABSTRACT_LENGTH],
        advisors_of(record),
        collections,
        stated,
        votes,
    )


def amendment_for(inference: Inference | None, set_names: Mapping[str, str]) -> Amendment | None:
    """Return the amendment that an answer gives, if any."""
    if not (inference and inference.code):
        return None
    basis = _format_basis(inference, set_names)
    return Amendment("discipline", tree()[inference.code].name, inference.code, basis, by_operator=False)


def _format_basis(inference: Inference, set_names: Mapping[str, str]) -> str:
    """Return a basis such as `inferred from word “catalyst”, advisor “Li, Wei”, similar theses`."""
    parts: list[str] = []
    for kind, values in inference.basis:
        if kind == "vote":
            parts += values
        elif kind == "collection":
            parts += [f"collection “{set_names.get(spec, spec)[:_MAX_NAME_LENGTH]}”" for spec in values]
        elif values:
            parts += [f"{'word' if kind == 'words' else kind} “{value[:_MAX_NAME_LENGTH]}”" for value in values]
        else:
            parts.append(kind)
    return INFERRED + (", ".join(parts) or "similar theses")


def earlier_answer(code: str | None, basis: str | None) -> Inference:
    """Return a stored answer as inference takes it. `amendment_for` gives the same basis back."""
    return Inference(code, (Basis("vote", (basis.removeprefix(INFERRED),)),) if basis else (), ())
