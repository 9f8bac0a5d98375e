"""An amendment: a value that a record cannot know itself, which is stored beside its original."""

from typing import NamedTuple

from metadata_formats.record import Statement

# The bases of a correction, which say what it does to its term. With an empty value, `SET` removes all values.
SET, ADD, REMOVE = "set by a correction", "added by a correction", "removed by a correction"


class Amendment(NamedTuple):
    term: str
    value: str
    code: str | None = None
    basis: str | None = None
    #: False if it was inferred.
    by_operator: bool = True

    @property
    def action(self) -> str | None:
        """`SET`, `ADD` or `REMOVE` for a correction, and None for any other amendment."""
        return self.basis if self.basis in (SET, ADD, REMOVE) else None

    @property
    def statement(self) -> Statement:
        scheme = "disciplineList" if self.term == "discipline" else None
        return Statement(self.term, self.value, scheme=scheme, code=self.code, basis=self.basis)
