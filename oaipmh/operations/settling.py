"""Settling for good which discipline a text means."""

from collections.abc import Mapping

import msgspec

from metadata_formats.disciplines import MAX_TEXT_LENGTH, text_key, tree
from metadata_formats.rules import BadRules, discipline_code
from oaihub_messages import Message
from oaipmh.errors import Busy, UsageError
from oaipmh.ingest import settled
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.reprocess import reprocess
from oaipmh.operations.status import status_of
from oaipmh.store import Store, Writer, sources
from oaipmh.store.runs import Run


class Settled(msgspec.Struct):
    text: str
    code: str
    name: str
    #: None if it holds for every source.
    source: str | None


class SettledOtherwise(UsageError):
    """The text has another code than the caller expected."""


def _described(text: str, code: str, source: str | None) -> Settled:
    return Settled(text, code, tree()[code].name if code in tree() else "", source)


def checked(text: str, code: str, source: str | None = None) -> Settled:
    """Needs no store."""
    if not text_key(text) or len(text) > MAX_TEXT_LENGTH:
        raise UsageError(
            "discipline.text_length",
            "the text must have from 1 to {most} characters. Copy it from `oaihub report`.",
            most=MAX_TEXT_LENGTH,
        )
    try:
        return _described(" ".join(text.split()), discipline_code(code), source)
    except BadRules as error:
        raise UsageError(error) from None


def _others(writer: Writer, text: str, source: str | None) -> tuple[dict[str, str], str | None]:
    """The names without this text in any spelling, and the code that it had among them."""
    if source is not None:
        sources.named(writer.connection, source)
    names = settled.names(writer.connection, source)
    others = {known: code for known, code in names.items() if text_key(known) != text_key(text)}
    return others, next((code for known, code in names.items() if known not in others), None)


def settle(store: Store, text: str, code: str, source: str | None = None, replace: bool = True) -> Settled:
    """It holds for what arrives from now on; `apply` brings it to stored records.

    Without `replace`, another decision on the text for these sources raises `SettledOtherwise`.
    """
    decision = checked(text, code, source)
    with store.write() as writer:
        others, earlier = _others(writer, text, source)
        earlier = earlier or _others(writer, text, None)[1]
        if not replace and earlier not in (None, decision.code):
            raise SettledOtherwise(
                "discipline.already_mapped", "{text} is already mapped to {code}", text=decision.text, code=earlier
            )
        settled.save(writer.connection, source, others | {decision.text: decision.code})
    return decision


def unsettle(store: Store, text: str, source: str | None = None, expected: str | None = None) -> None:
    """Raises `SettledOtherwise` if a code is expected and the text has another."""
    with store.write() as writer:
        others, earlier = _others(writer, text, source)
        if earlier is None:
            scope = source or Message("text.every_source", "every source")
            raise UsageError(
                "discipline.not_mapped",
                "{text!r} is not mapped for {scope}. `oaihub discipline map --list` shows what is.",
                text=text,
                scope=scope,
            )
        if expected not in (None, earlier):
            raise SettledOtherwise(
                "discipline.already_mapped", "{text} is already mapped to {code}", text=text, code=earlier
            )
        settled.save(writer.connection, source, others)


def apply(store: Store, source: str | None = None) -> tuple[list[Run], list[str]]:
    """Reprocess what is due. Gives the runs, and the sources that were busy and so are still due."""
    runs, busy = [], []
    for status in status_of(store, [source] if source else []):
        try:
            runs += [reprocess(store, status.source)] if status.reprocess_due else []
        except Busy:
            busy.append(status.source)
    return runs, busy


def decisions(store: Store, source: str | None = None) -> list[Settled]:
    """All of them, or those that hold for one source."""
    with store.read() as connection:
        chosen = [sources.named(connection, source)] if source else sources.every(connection)
        return [
            _described(text, code, scope)
            for scope in (None, *(each.name for each in chosen))
            for text, code in sorted(settled.names(connection, scope).items())
        ]


def names_for(store: Store, source: str | None = None) -> Mapping[str, str]:
    """Codes by text, as placement is given them for a source's records."""
    with store.read() as connection:
        if source is None:
            return settled.names(connection)
        found = sources.named(connection, source)
    return Reading.of(store, found).names
