"""Says what the columns of a source's tables mean, by writing `column` rules into the source's rules.

A mapping changes only the rules that it wrote, which have `mapped = true`. It cannot hide a secrecy level, so members
may use it although they may not write rules.
"""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import tomli_w

from metadata_formats import secrecy
from metadata_formats.extensions import Extensions
from metadata_formats.rules import Rules
from metadata_formats.secrecy.field_names import asks_if_public, names_period, suggests_secrecy
from metadata_formats.secrecy.records import answers_public
from metadata_formats.tabular.headings import heading_key, term_of
from metadata_formats.terms import term_named
from oaipmh.errors import UsageError

#: Meanings beside the terms. The second takes a mapping back, so that the heading decides again.
LEFT_OUT, BY_HEADING = "-", ""

_NOT_PUBLIC = "(?i)^(?!(?:是|可|公开|公開|y|yes|true|1|public)$)"
_TABLE_START = re.compile(r"^(?=[ \t]*\[)", re.MULTILINE)
_COMMENTS_AT_END = re.compile(r"^(?:[ \t]*#.*\n\s*)*\Z", re.MULTILINE)
_Table = dict[str, Any]


class Column(NamedTuple):
    """What a mapping says, and may say, of a column."""

    heading: str
    #: A term, `LEFT_OUT` or `BY_HEADING`.
    meaning: str
    #: A rule that someone wrote reads it, so it cannot be mapped.
    has_rule: bool
    #: It is, or may be, a column of secrecy levels, and cannot be mapped to anything else.
    is_secrecy: bool


def column_of(heading: str, rules: Rules) -> Column:
    key = heading_key(heading)
    own = [rule for rule in rules.rules if heading_key(rule.column or rule.unknown or "") == key]
    meaning = next((rule.to or LEFT_OUT for rule in own if rule.mapped), BY_HEADING)
    term = term_of(heading)
    may_be_secrecy = term is None and (suggests_secrecy(heading) or names_period(heading))
    is_secrecy = may_be_secrecy or secrecy.TERM in (term, meaning)
    return Column(heading, meaning, any(not rule.mapped for rule in own), is_secrecy)


def parse_mapping(entries: Iterable[str]) -> dict[str, str]:
    """Return the meanings by heading, from entries such as LWTM=title."""
    mapping: dict[str, str] = {}
    seen: dict[str, str] = {}
    for entry in entries:
        heading, _, meaning = (" ".join(part.split()) for part in entry.rpartition("="))
        if not heading:
            raise UsageError(
                "mapping.bad_entry",
                "{entry!r} does not map a column. Write HEADING=TERM, as in LWTM=title.",
                entry=entry[:80],
            )
        if seen.setdefault(heading_key(heading), meaning) != meaning:
            raise UsageError("mapping.twice", "the column {column!r} has two meanings. Give it one.", column=heading)
        mapping[heading] = meaning
    return mapping


def _resolve(word: str, extensions: Extensions) -> str:
    if word in (LEFT_OUT, BY_HEADING):
        return word
    # A usual heading names its term too: 导师, author.
    if name := term_named(word) or ((local := extensions.named(word)) and local.name):
        return name
    if name := term_named(term_of(word) or ""):
        return name
    raise UsageError(
        "mapping.unknown_term",
        "there is no term {word!r}. `oaihub rules terms` lists them, and - leaves a column out.",
        word=word[:80],
    )


def _check(column: Column, meaning: str) -> None:
    if column.has_rule:
        raise UsageError(
            "mapping.has_rule",
            "the column {column!r} is read by a rule of the source. An administrator can change that rule.",
            column=column.heading,
        )
    if column.is_secrecy and meaning != secrecy.TERM:
        raise UsageError(
            "mapping.secrecy",
            "the column {column!r} may hold secrecy levels, so it can be mapped only to securityClassification. "
            "If it holds none, change its heading, or ask an administrator for a rule.",
            column=column.heading,
        )


def _rule_for(heading: str, meaning: str) -> _Table:
    if meaning == LEFT_OUT:
        return {"column": heading, "drop": True, "mapped": True}
    # Under 是否公开 the answer 否 withholds, although as a level it would mean public.
    if meaning == secrecy.TERM and (asks_if_public(heading) or answers_public(heading, "是")):
        return {"column": heading, "match": _NOT_PUBLIC, "to": meaning, "value": "不公开", "mapped": True}
    return {"column": heading, "to": meaning, "mapped": True}


def with_mapping(text: str | None, rules: Rules, mapping: Mapping[str, str]) -> str | None:
    """Return the rules' text with these meanings, by heading. `rules` is that text, parsed."""
    changes: dict[str, _Table | None] = {}
    for heading, word in mapping.items():
        column, meaning = column_of(heading, rules), _resolve(word, rules.extensions)
        # The reader takes more from a column headed 密级 than a rule does.
        if meaning != column.meaning and not meaning == term_of(heading) == secrecy.TERM:
            _check(column, meaning)
            changes[heading_key(heading)] = _rule_for(heading, meaning) if meaning else None
    return _replace_rules(text or "", changes) or None if changes else text


def _replace_rules(text: str, changes: Mapping[str, _Table | None]) -> str:
    """Replace the rules of these columns, and keep all other text, including comments.

    The new rules come first, so that the others see a mapped column's values as they see those of a known heading.
    """

    def is_kept(rule: _Table) -> bool:
        return heading_key(rule.get("column", "")) not in changes

    def kept_text(table: str) -> str:
        with suppress(tomllib.TOMLDecodeError):
            if not all(map(is_kept, tomllib.loads(table).get("rule", []))):
                return "".join(_COMMENTS_AT_END.findall(table))
        return table

    new = [rule for rule in changes.values() if rule]
    top, *tables = _TABLE_START.split(text if not text or text.endswith("\n") else f"{text}\n")
    # Comments directly above the first table belong to it.
    comments = "".join(_COMMENTS_AT_END.findall(top)) if tables else ""
    written = [f"[[rule]]\n{tomli_w.dumps(rule)}\n" for rule in new]
    changed = "".join([top.removesuffix(comments), *written, comments, *map(kept_text, tables)]).lstrip("\n")
    before = tomllib.loads(text)
    with suppress(tomllib.TOMLDecodeError):
        if {"rule": []} | tomllib.loads(changed) == before | {"rule": [*new, *filter(is_kept, before.get("rule", []))]}:
            return changed
    raise UsageError(
        "mapping.rules_not_editable",
        "a mapping cannot be added to the source's rules as they are written. Begin each rule with a line [[rule]].",
    )
