"""An amendment: a value that a record cannot know itself, which is stored beside its original."""

from typing import NamedTuple

from metadata_formats.record import Statement


class Amendment(NamedTuple):
    term: str
    value: str
    code: str | None = None
    basis: str | None = None
    #: False if it was inferred.
    by_operator: bool = True

    @property
    def statement(self) -> Statement:
        scheme = "disciplineList" if self.term == "discipline" else None
        return Statement(self.term, self.value, scheme=scheme, code=self.code, basis=self.basis)
