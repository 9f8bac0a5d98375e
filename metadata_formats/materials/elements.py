"""The standard's elements: which may stand where, how often, and with what values."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from metadata_formats.terms import name_key
from metadata_formats.vocabularies import table

NAMESPACE = "urn:oaihub:materials:1.0"
EXTENSION_NAMESPACE = "urn:oaihub:materials:1.0:extension"


class Definition(NamedTuple):
    name: str
    need: str
    repeatable: bool
    type: str
    clause: str
    label: str
    other_spellings: tuple[str, ...] = ()

    @property
    def children(self) -> Mapping[str, "Definition"]:
        """By name, in the standard's order."""
        return types().get(self.type, {})

    def child(self, spelling: str) -> "Definition | None":
        """Short names recur, so one means something only under its parent."""
        return _spellings(self.type).get(name_key(spelling))


ROOT = Definition("Metadata", "M", False, "Metadata", "7.1", "元数据")


@cache
def types() -> dict[str, dict[str, Definition]]:
    """The children of each entity and data type."""
    found: dict[str, dict[str, Definition]] = {}
    for row in table("materials-elements"):
        spellings = tuple(filter(None, row["other_spellings"].split(";")))
        found.setdefault(row["parent"], {})[row["name"]] = Definition(
            row["name"], row["need"], row["most"] == "N", row["type"], row["clause"], row["label"], spellings
        )
    return found


@cache
def _spellings(parent: str) -> dict[str, Definition]:
    children = types().get(parent, {}).values()
    return {name_key(name): child for child in children for name in (child.name, *child.other_spellings)}


def paths(definition: Definition = ROOT, above: str = "") -> Iterator[tuple[str, Definition]]:
    """Every path from the root, with data types spelt out wherever they are used."""
    yield above + definition.name, definition
    for child in definition.children.values():
        yield from paths(child, f"{above}{definition.name}/")
