"""The input and result types of the validation profiles."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from lxml.etree import _Element

from metadata_formats.readers import read_leniently
from metadata_formats.record import Record
from metadata_formats.theses import normalise
from oaihub_messages.translation import Text

Severity = Literal["error", "warning"]


class Finding(NamedTuple):
    severity: Severity
    check: str
    path: str
    value: str
    clause: str
    problem: Text
    remedy: Text
    record: str = ""
    """The record's position and identifier, which the caller fills in."""


class Check(NamedTuple):
    """One way to break a standard. An error breaks a requirement, and a warning breaks a recommendation."""

    name: str
    severity: Severity
    problem: Text
    remedy: Text

    def at(self, path: str, value: str, clause: str, /, **values: object) -> Finding:
        """Return a finding of this check at `path`. `values` fill the placeholders of the problem and the remedy."""
        problem, remedy = self.problem.format(**values), self.remedy.format(**values)
        return Finding(self.severity, self.name, path, value, clause, problem, remedy)


@dataclass
class Candidate:
    """A record to validate. `stated` and `normalised` may raise `UnreadableMetadata`, which becomes a finding."""

    element: _Element
    seen: set[str] = field(default_factory=set)
    """Shared by the records of one file, for values that must be unique in it."""
    read: Callable[[_Element], Record] = read_leniently
    normalise: Callable[[Record], Record] = normalise

    @cached_property
    def stated(self) -> Record:
        """The record as the source wrote it."""
        return self.read(self.element)

    @cached_property
    def normalised(self) -> Record:
        """The record as oaihub would serve it."""
        return self.normalise(self.stated)
