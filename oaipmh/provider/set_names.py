"""The sets that the hub offers, and their names."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from metadata_formats import FIXED_SETS, set_name
from metadata_formats.disciplines import tree
from metadata_formats.disciplines.concordance import fields
from metadata_formats.sets import TREES, UNCLASSIFIED, with_ancestors
from metadata_formats.university_list import INSTITUTION
from oaipmh.provider.arguments import is_set_spec
from oaipmh.store import Connection, published, serving_rules, sources, universities
from oaipmh.store.serving_rules import CUSTOM


class OfferedSet(NamedTuple):
    spec: str
    name: str
    live: int


def _source_names(connection: Connection, _specs: Sequence[str]) -> dict[str, str]:
    names = {"source": "来源 / Source"}
    for source in sources.all_sources(connection, include_removed=True):
        names[f"source:{source.name}"] = f"来源 / Source: {source.config.title or source.name}"
    return names


def _custom_names(connection: Connection, _specs: Sequence[str]) -> dict[str, str]:
    names = {each.spec: each.title or each.name for each in serving_rules.load_custom_sets(connection).values()}
    return names | {CUSTOM: "自定义集合 / Custom sets"}


#: For each top set whose names are kept in the store, a function that returns the names of these specs under it.
STORED_NAMES: dict[str, Callable[[Connection, Sequence[str]], dict[str, str]]] = {
    "source": _source_names,
    CUSTOM: _custom_names,
    INSTITUTION: universities.set_names,
}


def _top(spec: str) -> str:
    return spec.partition(":")[0]


def names_of(connection: Connection, specs: Sequence[str]) -> dict[str, str]:
    """Return the setName of each of these sets."""
    stored: dict[str, str] = {}
    for top, below in groupby(sorted(specs, key=_top), _top):
        if top in STORED_NAMES:
            stored |= STORED_NAMES[top](connection, list(below))
    return {spec: stored.get(spec) or set_name(spec) for spec in specs}


def offered_sets(connection: Connection) -> list[OfferedSet]:
    """Return the sets of ListSets: the fixed and the custom ones, and each that has or had a member."""
    counts = published.live_counts(connection)
    custom = [each.spec for each in serving_rules.load_custom_sets(connection).values() if not each.removed]
    specs = sorted(with_ancestors([*counts, *FIXED_SETS, *custom]), key=lambda spec: spec.split(":"))
    return [OfferedSet(spec, name, counts.get(spec, 0)) for spec, name in names_of(connection, specs).items()]


@cache
def _built_in_sets() -> set[str]:
    disciplines = [node.set_spec for node in tree().values()]
    disciplines += [field.set_spec for top in TREES[1:] for field in fields(top).values()]
    return with_ancestors([*disciplines, UNCLASSIFIED, *FIXED_SETS, "source"])


def is_set(connection: Connection, spec: str) -> bool:
    """True if the hub has this set. A built-in, custom, source's or member's set exists before its first record."""
    if not is_set_spec(spec):
        return False
    if spec in _built_in_sets() or published.has_had_members(connection, spec):
        return True
    top, _, name = spec.partition(":")
    if top == CUSTOM:
        custom = serving_rules.load_custom_sets(connection)
        return name in custom if name else bool(custom)
    if top == INSTITUTION:
        return any(source.config.university == name for source in sources.without_progress(connection))
    return top == "source" and sources.find(connection, name) is not None
