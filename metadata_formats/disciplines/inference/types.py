"""What inference is told of a thesis, and what it answers."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Basis(NamedTuple):
    kind: Literal["vote", "words", "similar theses", "advisor", "collection", "source"]
    values: tuple[str, ...] = ()
    """The vote's basis, the terms as our tables spell them, or the name of the advisor, collection or source."""


class Suggestion(NamedTuple):
    code: str
    probability: float


class Inference(NamedTuple):
    code: str | None
    """A first level, a category, or None if neither is sure."""
    basis: tuple[Basis, ...]
    """What speaks for the code, or else for the first suggestion."""
    suggestions: tuple[Suggestion, ...]
    """The likeliest first levels, best first."""


class Thesis(NamedTuple):
    key: str
    """Unique in the store, and the same on every run."""
    source: str = ""
    title: str = ""
    keywords: tuple[str, ...] = ()
    abstract: str = ""
    advisors: tuple[str, ...] = ()
    collections: tuple[str, ...] = ()
    """The source's own sets and series."""
    stated: tuple[str, ...] = ()
    """Codes that the record states or an operator gave. A category keeps the answer within it."""
    votes: Mapping[str, tuple[float, str]] = {}
    """Weight and basis by first level, from subjects and class numbers. One clear heading weighs 1."""
    earlier: Inference | None = None
    """The last answer. Its code and basis are kept unless another answer is clearly better."""
