"""The operator's overrides: each assigns a discipline to a text, for one source or for all."""

from collections.abc import Mapping

import msgspec

from metadata_formats.disciplines import MAX_TEXT_LENGTH, text_key, tree
from metadata_formats.rules import BadRules, discipline_code
from oaihub_messages import Message
from oaipmh.errors import Busy, UsageError
from oaipmh.ingest.reprocess import reprocess
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.sources.status import status_of
from oaipmh.store import Store, Writer, change_log, properties, sources
from oaipmh.store.runs import Run


class Override(msgspec.Struct):
    text: str
    code: str
    name: str
    #: None if it applies to every source.
    source: str | None


class OverrideConflict(UsageError):
    """The text is assigned to a different code than the caller expected."""


def _describe(text: str, code: str, source: str | None) -> Override:
    return Override(text, code, tree()[code].name if code in tree() else "", source)


def validate_override(text: str, code: str, source: str | None = None) -> Override:
    """Validate an override and return it. This needs no store."""
    if not text_key(text) or len(text) > MAX_TEXT_LENGTH:
        raise UsageError(
            "discipline.text_length",
            "the text must have from 1 to {most} characters. Copy it from `oaihub report`.",
            most=MAX_TEXT_LENGTH,
        )
    try:
        return _describe(" ".join(text.split()), discipline_code(code), source)
    except BadRules as error:
        raise UsageError(error) from None


def _split_overrides(writer: Writer, text: str, source: str | None) -> tuple[dict[str, str], str | None]:
    """Return the overrides of all other texts, and the code of this text in any spelling."""
    if source is not None:
        sources.require(writer.connection, source)
    names = properties.load_overrides(writer.connection, source)
    others = {known: code for known, code in names.items() if text_key(known) != text_key(text)}
    return others, next((code for known, code in names.items() if known not in others), None)


def assign(store: Store, text: str, code: str, source: str | None = None, replace: bool = True) -> Override:
    """Assign a discipline to a text, for records that arrive from now on. `apply` updates the stored records.

    Unless `replace` is set, raises `OverrideConflict` if the text already has another code for these sources.
    """
    decision = validate_override(text, code, source)
    with store.write() as writer:
        others, earlier = _split_overrides(writer, text, source)
        earlier = earlier or _split_overrides(writer, text, None)[1]
        if not replace and earlier not in (None, decision.code):
            raise OverrideConflict(
                "discipline.already_mapped", "{text} is already mapped to {code}", text=decision.text, code=earlier
            )
        properties.save_overrides(writer.connection, source, others | {decision.text: decision.code})
        old, new = {"discipline": earlier}, {"discipline": decision.code}
        change_log.add(writer, "settled", decision.text, source or "", source=source, old=old, new=new)
    return decision


def unassign(store: Store, text: str, source: str | None = None, expected: str | None = None) -> None:
    """Remove an override. Raises `OverrideConflict` if `expected` is given and the text has another code."""
    with store.write() as writer:
        others, earlier = _split_overrides(writer, text, source)
        if earlier is None:
            scope = source or Message("text.every_source", "every source")
            raise UsageError(
                "discipline.not_mapped",
                "{text!r} is not mapped for {scope}. `oaihub discipline map --list` shows what is.",
                text=text,
                scope=scope,
            )
        if expected not in (None, earlier):
            raise OverrideConflict(
                "discipline.already_mapped", "{text} is already mapped to {code}", text=text, code=earlier
            )
        properties.save_overrides(writer.connection, source, others)
        change_log.add(writer, "unsettled", text, source or "", source=source, old={"discipline": earlier})


def apply(store: Store, source: str | None = None) -> tuple[list[Run], list[str]]:
    """Reprocess the sources that need it. Return the runs, and the names of the sources that were busy."""
    runs, busy = [], []
    for status in status_of(store, [source] if source else []):
        if not status.reprocess_due:
            continue
        try:
            runs.append(reprocess(store, status.source))
        except Busy:
            busy.append(status.source)
    return runs, busy


def list_overrides(store: Store, source: str | None = None) -> list[Override]:
    """Return all overrides, or those that apply to one source."""
    with store.read() as connection:
        selected = [sources.require(connection, source)] if source else sources.all_sources(connection)
        common, own = properties.load_overrides(connection), properties.overrides_by_source(connection)
    scopes = [(None, common), *((stored.name, own.get(stored.name, {})) for stored in selected)]
    return [_describe(text, code, scope) for scope, codes in scopes for text, code in sorted(codes.items())]


def overrides_for(store: Store, source: str | None = None) -> Mapping[str, str]:
    """Return the overrides that are used for a source's records, as codes by text."""
    with store.read() as connection:
        if source is None:
            return properties.load_overrides(connection)
        stored = sources.require(connection, source)
    return SourceReader.of(store, stored).names
