"""The standard's elements: where each may occur, how often, and with what values."""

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
        """The definitions of the child elements by name, in the standard's order."""
        return types().get(self.type, {})

    def child(self, spelling: str) -> "Definition | None":
        """Look up a child by any spelling of its name. Short names are unique only under their parent."""
        return _children_by_spelling(self.type).get(name_key(spelling))


ROOT = Definition("Metadata", "M", False, "Metadata", "7.1", "元数据")


@cache
def types() -> dict[str, dict[str, Definition]]:
    """Return the children of each entity and data type."""
    children: dict[str, dict[str, Definition]] = {}
    for row in table("materials-elements"):
        spellings = tuple(filter(None, row["other_spellings"].split(";")))
        children.setdefault(row["parent"], {})[row["name"]] = Definition(
            row["name"], row["need"], row["most"] == "N", row["type"], row["clause"], row["label"], spellings
        )
    return children


@cache
def _children_by_spelling(parent: str) -> dict[str, Definition]:
    children = types().get(parent, {}).values()
    return {name_key(name): child for child in children for name in (child.name, *child.other_spellings)}


def paths(definition: Definition = ROOT, prefix: str = "") -> Iterator[tuple[str, Definition]]:
    """Yield every path from the root with its definition. Data types are expanded wherever they are used."""
    yield prefix + definition.name, definition
    for child in definition.children.values():
        yield from paths(child, f"{prefix}{definition.name}/")
