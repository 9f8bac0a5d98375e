"""The result of looking for secrecy marks."""

from typing import Literal, NamedTuple

Result = Literal["public", "doubtful", "classified"]
PUBLIC: Result = "public"
DOUBTFUL: Result = "doubtful"
CLASSIFIED: Result = "classified"
#: The place of a doubt that was raised because part of a record could not be checked.
UNCHECKED = "unchecked"


class Doubt(NamedTuple):
    """A wording that may be a secrecy mark."""

    place: str
    """The term that holds it, or "set", "about", "oai_dc", "file" or "unchecked"."""
    wording: str
    """The clause that raised the doubt. It is the same string for the same wording in any record."""


class Assessment(NamedTuple):
    result: Result = PUBLIC
    doubts: tuple[Doubt, ...] = ()
    """Empty unless the result is doubtful."""


class Mark(NamedTuple):
    """What one clause says about secrecy."""

    result: Result
    wording: str
    """The clause, folded."""
    level: str | None = None
    """The same statement as the value of a secrecy field. A classified mark always has one."""
