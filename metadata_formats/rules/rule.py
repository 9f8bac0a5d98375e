"""The `Rule` type, and how one rule turns a value into statements."""

import re
from collections.abc import Sequence
from functools import cached_property

import msgspec

from metadata_formats.files.cells import values_in
from metadata_formats.record import Statement
from oaihub_messages import CodedError

# Text pasted from a web page has no-break spaces, which look like ordinary ones.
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
        """True if the rule applies to a record in these sets. A record in a set is also in the sets above it."""
        return self.set is None or any(f"{spec}:".startswith(f"{self.set}:") for spec in sets)

    def state(self, value: str, lang: str | None = None) -> list[Statement]:
        if self.split:
            parts = [part.strip() for part in value.split(self.split)]
        else:
            # A mapped column is split in the same way as a column with a known heading.
            parts = list(values_in(self.target, value.strip())) if self.column else [value.strip()]
        return [Statement(self.target, part, self.lang or lang, self.scheme) for part in parts if part]

    def take(self, text: str, lang: str | None = None) -> tuple[list[Statement], bool]:
        """Return the statements that the rule makes from a value, and whether it consumes the value."""
        match = self.pattern.search(text.replace(_NO_BREAK, " ")) if self.pattern else None
        if self.pattern and not match:
            return [], False
        if self.drop:
            return [], True
        value = self.value or text
        if match and self.value:
            value = match.expand(self.value)
        elif match and match.re.groups:
            value = next(filter(None, match.groups()), "")
        statements = self.state(value, lang)
        # A rule that picks a phrase out of an abstract must not consume the abstract.
        has_more = match and value != text and re.search(r"\w", text[: match.start()] + text[match.end() :])
        return statements, bool(statements) and not self.keep and (self.target == self.term or not has_more)
