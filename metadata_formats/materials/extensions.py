"""The extensions that a record declares in its mdExtInfo (7.13)."""

from typing import NamedTuple

from lxml.etree import _Element

from metadata_formats.materials.elements import Definition
from metadata_formats.materials.tree import find_all, value_at, value_of
from metadata_formats.terms import name_key

# The standard cites lists of data types and obligations but prints neither. These are its own words for them,
# and those of ISO 19115, which it follows.
_CODE = ("代码表元素", "codelistelement")
_LIST = ("代码表", "枚举", "codelist", "enumeration")
_MANDATORY = ("m", "必选", "必选项", "mandatory")
_CONDITIONAL = ("c", "条件必选", "条件必选项", "条件比选", "conditional")


class Extension(NamedTuple):
    name: str
    short_name: str
    code: str
    data_type: str
    obligation: str
    most: str
    parents: frozenset[str]

    @classmethod
    def declared_by(cls, declaration: _Element) -> "Extension":
        return cls(
            value_at(declaration, "extEleName"),
            value_at(declaration, "extShortName"),
            value_at(declaration, "extDomCode"),
            name_key(value_at(declaration, "eleDataType")),
            name_key(value_at(declaration, "exEleOb")),
            value_at(declaration, "extEleMxOc"),
            frozenset(entity_key(value_of(parent)) for parent in find_all(declaration, "extEleParEnt")),
        )

    @property
    def is_code(self) -> bool:
        return self.data_type in _CODE

    @property
    def is_element(self) -> bool:
        return self.data_type not in _CODE + _LIST

    @property
    def is_mandatory(self) -> bool:
        return self.obligation in _MANDATORY

    @property
    def names(self) -> frozenset[str]:
        return frozenset(name_key(name) for name in (self.name, self.short_name) if name)

    def requires(self, need: str) -> bool:
        """True if `need`, a condition of 7.13.2, holds for this declaration."""
        if need == "if conditional":
            return self.obligation in _CONDITIONAL
        conditions = {"if code": self.is_code, "unless code": not self.is_code, "unless listed": self.is_element}
        return bool(self.data_type) and conditions[need]


def entity_key(name: str) -> str:
    """Return the comparison key for a parent, which may be a short name, a Chinese label, or a path to either."""
    return name_key(name.replace(".", "/").rpartition("/")[2])


def names_of(definition: Definition) -> frozenset[str]:
    return frozenset(map(name_key, (definition.name, definition.type, definition.label, *definition.other_spellings)))


def declared_extensions(root: _Element) -> list[Extension]:
    return [Extension.declared_by(declaration) for declaration in find_all(root, "mdExtInfo/extEleInfo")]
