"""The record model: what a source said, as an ordered list of statements.

The names of the fields are those of exported jsonl. A new field needs a place in `stored.py` too.
"""

from collections.abc import Callable

import msgspec

# Values of `Statement.code` on the type and the date that classification chose.
THESIS = "thesis"
DATASET = "dataset"
MAIN_DATE = "main"
ESTIMATED_DATE = "estimated"
CHOSEN_DATE = (MAIN_DATE, ESTIMATED_DATE)

#: The basis with which a reader marks another name of the person before it. Normalising moves it to `other_names`.
OTHER_NAME = "other name"
#: The basis of a language that was derived from the title and the abstract.
FROM_TEXT = "text"
#: The basis of the grantor that a thesis gets because its source belongs to that university.
FROM_SOURCE = "the source's university"
#: The basis of an operator's value while it is normalised. It wins over what other fields imply.
CORRECTION = "correction"

UNKNOWN_ELEMENT = "unknown element"
MISFIT = "does not fit its scheme"


class Extension(msgspec.Struct, omit_defaults=True, frozen=True, gc=False):
    """A local term."""

    name: str
    label: str
    refines: str | None = None
    """None for a new element."""
    defined_by: str | None = None

    @property
    def parent(self) -> str:
        return self.refines or "description"

    @property
    def lead(self) -> str:
        """What a value begins with in its parent. A new element is no kind of description, so it takes its label."""
        return "" if self.refines else f"{self.label}："


class Statement(msgspec.Struct, omit_defaults=True, frozen=True, gc=False):
    term: str
    value: str
    lang: str | None = None
    scheme: str | None = None
    code: str | None = None
    wording: str | None = None
    """The source's text, where normalising replaced it."""
    basis: str | None = None
    """What a derived statement was taken from."""
    extension: Extension | None = None
    """The local term that this really is; `term` is then its parent."""
    orcid: str | None = None
    """A person's ORCID, as 0000-0002-1825-0097."""
    other_names: tuple[str, ...] = ()
    """The same person's name in other languages or scripts."""
    field: "Problem | None" = None
    """A site's own column or field about access, as it was sent. A local term or a rule may claim it by its name."""

    @property
    def name(self) -> str:
        return self.extension.name if self.extension else self.term

    @property
    def fallback(self) -> str:
        """The value as its parent holds it."""
        return self.extension.lead + self.value if self.extension else self.value


class Problem(msgspec.Struct, frozen=True, gc=False):
    """A value that could not be used as it was sent."""

    kind: str
    term: str
    value: str


class Record(msgspec.Struct, omit_defaults=True):
    statements: list[Statement] = []
    problems: list[Problem] = []
    tree: str | None = None
    """A materials dataset's canonical tree, which statements cannot hold."""
    uncorrected: "Record | None" = None
    """The source's version of a corrected record. It is never served, but its secrecy marks and its copies count."""

    @property
    def from_source(self) -> "Record":
        """The record without corrections, for comparing it with what the source sends."""
        return self.uncorrected or self

    def all(self, *terms: str) -> list[Statement]:
        # Asked some twenty times of each record, and mostly for one term, which == finds twice as fast.
        if len(terms) == 1:
            (term,) = terms
            return [statement for statement in self.statements if statement.term == term]
        wanted = set(terms)
        return [statement for statement in self.statements if statement.term in wanted]

    def values(self, *terms: str) -> list[str]:
        return [statement.value for statement in self.statements if statement.term in terms]

    def derive(self, statement: Statement) -> None:
        """Add a statement, unless the record already says as much."""
        for said in self.statements:
            if said.value == statement.value and said.term == statement.term:
                return
        self.statements.append(statement)

    def with_unknown_fields(self, is_claimed: Callable[[Problem], object]) -> "Record":
        """Return the record with the claimed fields as unknown elements, in place of what was read from them."""
        claimed = dict.fromkeys(s.field for s in self.statements if s.field and is_claimed(s.field))
        if not claimed:
            return self
        return Record([s for s in self.statements if s.field not in claimed], [*self.problems, *claimed], self.tree)

    def report(self, kind: str, statement: Statement) -> None:
        self.problems.append(Problem(kind, statement.term, statement.value))


def is_thesis(record: Record) -> bool:
    return THESIS in [s.code for s in record.statements if s.term == "type"]


def main_date(record: Record) -> Statement | None:
    return next((s for s in record.statements if s.code and s.code in CHOSEN_DATE), None)
