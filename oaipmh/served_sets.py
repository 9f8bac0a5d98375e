"""Lets an operator choose what is served: custom sets, and whether records that are not theses are excluded.

A change is saved at once. The stored records follow by `set_updates.finish`, or in the background of a server.
"""

import re
from collections.abc import Iterable
from graphlib import CycleError
from typing import Any

from metadata_formats.sets import with_ancestors
from oaipmh import sources
from oaipmh.errors import UsageError
from oaipmh.provider.set_names import is_set
from oaipmh.store import Connection, Store, Writer, change_log, serving_rules
from oaipmh.store.serving_rules import CUSTOM, CustomSet

CONDITIONS = ("all_of", "any_of", "none_of")
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
_MAX_TITLE = 200


def current(connection: Connection) -> dict[str, CustomSet]:
    """Return the custom sets that have not been removed, by name."""
    return {name: each for name, each in serving_rules.load_custom_sets(connection).items() if not each.removed}


def require(connection: Connection, name: str) -> CustomSet:
    """Return a custom set, by its name or its setSpec."""
    if found := current(connection).get(name.removeprefix(f"{CUSTOM}:")):
        return found
    raise UsageError("set.unknown", "there is no custom set {name!r}. `oaihub set list` shows them.", name=name[:80])


def add(store: Store, definition: CustomSet) -> CustomSet:
    """Add a custom set. Adding the same one again does nothing, so that an interrupted command can be repeated."""
    definition = cleaned(definition._replace(name=definition.name.removeprefix(f"{CUSTOM}:")))
    if not _NAME.fullmatch(definition.name):
        raise UsageError(
            "set.bad_name",
            "{name!r} cannot name a set, because the name becomes part of a setSpec and of an address. Use up to 64 "
            "ASCII letters, digits, dots, dashes and underscores; its title may be anything.",
            name=definition.name[:80],
        )
    with store.write() as writer:
        existing = current(writer.connection).get(definition.name)
        if existing is None:
            _save(writer, "set added", None, definition)
        elif existing != definition:
            raise UsageError(
                "set.name_taken",
                "there is a custom set {name} already. Choose another name, or edit that set.",
                name=definition.name,
            )
    return definition


def edit(store: Store, name: str, changes: dict[str, Any]) -> CustomSet:
    """Replace the title, or any of the `CONDITIONS`."""
    with store.write() as writer:
        old = require(writer.connection, name)
        if (new := cleaned(old._replace(**changes))) != old:
            _save(writer, "set changed", old, new)
    return new


def remove(store: Store, name: str) -> CustomSet:
    """Remove a custom set. Its repository stays, with a deleted header for each former member."""
    with store.write() as writer:
        old = require(writer.connection, name)
        if users := [other.spec for other in current(writer.connection).values() if old.spec in other.uses]:
            raise UsageError(
                "set.in_use",
                "{spec} cannot be removed, because it is used by {users}. Change or remove those first.",
                spec=old.spec,
                users=", ".join(users),
            )
        serving_rules.save_custom_set(writer.connection, old._replace(removed=True))
        change_log.add(writer, "set removed", old.spec, old=_logged(old))
    return old


def exclude_non_theses(store: Store, excluded: bool, source: str | None = None) -> None:
    """Stop or resume serving the records that are not theses, for one source or for the whole hub."""
    if source is not None:
        sources.edit(store, source, {"exclude_non_theses": excluded})
        return
    with store.write() as writer:
        if serving_rules.hub_excludes(writer.connection) != excluded:
            serving_rules.save_hub_excludes(writer.connection, excluded)
            old, new = {"exclude_non_theses": not excluded}, {"exclude_non_theses": excluded}
            change_log.add(writer, "non-theses excluded" if excluded else "non-theses included", old=old, new=new)


def _specs(texts: Iterable[str]) -> tuple[str, ...]:
    """Return each setSpec once. A text may have several, separated by spaces or commas."""
    return tuple(dict.fromkeys(re.findall(r"[^\s,，、]+", " ".join(texts))))


def cleaned(definition: CustomSet) -> CustomSet:
    """Return the definition as it would be saved. Raises `UsageError` for a title that cannot be served."""
    title = " ".join(definition.title.split())
    if len(title) > _MAX_TITLE or not title.isprintable():
        raise UsageError(
            "set.bad_title", "a set's title may have {limit} characters, and no control character.", limit=_MAX_TITLE
        )
    return CustomSet(
        definition.name, title, _specs(definition.all_of), _specs(definition.any_of), _specs(definition.none_of)
    )


def _logged(definition: CustomSet) -> dict[str, str]:
    return {"title": definition.title} | {name: " ".join(getattr(definition, name)) for name in CONDITIONS}


def _save(writer: Writer, action: str, old: CustomSet | None, new: CustomSet) -> None:
    _check(writer.connection, new)
    serving_rules.save_custom_set(writer.connection, new)
    change_log.add(writer, action, new.spec, old=_logged(old) if old else None, new=_logged(new))


def _check(connection: Connection, definition: CustomSet) -> None:
    if not definition.uses:
        raise UsageError("set.no_condition", "name at least one set under “all of”, “any of” or “none of”.")
    definitions = current(connection) | {definition.name: definition}
    custom = {CUSTOM, *(each.spec for each in definitions.values())}
    for spec in definition.uses:
        if not (spec in custom if spec.startswith(f"{CUSTOM}:") else spec == CUSTOM or is_set(connection, spec)):
            raise UsageError(
                "set.unknown_spec",
                "there is no set {spec!r}. Give a whole setSpec, such as discipline:07:0714; "
                "`oaihub set list --all` shows them.",
                spec=spec[:80],
            )
    try:
        serving_rules.in_order(definitions.values())
    except CycleError as error:
        raise UsageError(
            "set.cycle", "a set cannot be made from itself: {cycle}.", cycle=" → ".join(reversed(error.args[1]))
        ) from None
    excluded = set(definition.none_of)
    for spec in (*definition.all_of, *definition.any_of):
        if clash := excluded & with_ancestors([spec]):
            raise UsageError(
                "set.contradiction",
                "no record can be in {spec} and not in {other}. Take one of them out.",
                spec=spec,
                other=min(clash),
            )
