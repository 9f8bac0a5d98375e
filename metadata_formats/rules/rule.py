"""One rule: where it looks, what it takes from a value, and what it states."""

import re
from collections.abc import Sequence
from functools import cached_property

import msgspec

from metadata_formats.files.cells import values_in
from metadata_formats.record import Statement
from oaihub_messages import CodedError

# Text pasted from a web page has it for a space, and nobody can see the difference.
_NO_BREAK = "\xa0"


class BadRules(CodedError, ValueError):
    """Rules or a stylesheet cannot be used. The message says where, and what to write instead."""


class Rule(msgspec.Struct, frozen=True, dict=True):
    """A `[[rule]]` table."""

    term: str | None = msgspec.field(name="from", default=None)
    xpath: str | None = None
    column: str | None = None
    unknown: str | None = None
    set: str | None = None
    match: str | None = None
    to: str | None = None
    value: str | None = None
    default: str | None = None
    split: str | None = None
    lang: str | None = None
    scheme: str | None = None
    keep: bool = False
    drop: bool = False

    @cached_property
    def pattern(self) -> re.Pattern[str] | None:
        return None if self.match is None else re.compile(self.match.replace(_NO_BREAK, " "))

    @property
    def target(self) -> str:
        return self.to or self.term or ""

    @property
    def reads_xml(self) -> bool:
        return bool(self.xpath or self.column)

    def covers(self, sets: Sequence[str]) -> bool:
        """A record in a set is in that set's ancestors too."""
        return self.set is None or any(f"{spec}:".startswith(f"{self.set}:") for spec in sets)

    def state(self, value: str, lang: str | None = None) -> list[Statement]:
        if self.split:
            parts = [part.strip() for part in value.split(self.split)]
        else:
            # A mapped column is then read as one with a known heading is.
            parts = list(values_in(self.target, value.strip())) if self.column else [value.strip()]
        return [Statement(self.target, part, self.lang or lang, self.scheme) for part in parts if part]

    def take(self, text: str, lang: str | None = None) -> tuple[list[Statement], bool]:
        """The statements made of a value, and whether the value itself is used up."""
        found = self.pattern.search(text.replace(_NO_BREAK, " ")) if self.pattern else None
        if self.pattern and not found:
            return [], False
        if self.drop:
            return [], True
        value = self.value or text
        if found and self.value:
            value = found.expand(self.value)
        elif found and found.re.groups:
            value = next(filter(None, found.groups()), "")
        statements = self.state(value, lang)
        # A phrase picked out of an abstract must not take the abstract with it.
        has_more = found and value != text and re.search(r"\w", text[: found.start()] + text[found.end() :])
        return statements, bool(statements) and not self.keep and (self.target == self.term or not has_more)
