"""Reads a materials science dataset: its whole tree, and its statements in Dublin Core."""

from collections.abc import Iterator

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials import LANGUAGES, NAMESPACE, ROOT, code_lists, find_code
from metadata_formats.materials.crosswalk import statements_of
from metadata_formats.materials.tree import canonical, declared_extensions, extensions_in, value_of, walk
from metadata_formats.readers.fields import Reader
from metadata_formats.record import Problem, Record
from metadata_formats.secrecy.records import add_dataset_marks
from metadata_formats.terms import name_key
from metadata_formats.xml_text import local_name


def _problems(root: _Element) -> Iterator[Problem]:
    """Yield the extensions and codes that are unknown. The tree keeps them, but Dublin Core may lack them."""
    declared = {name for extension in declared_extensions(root) for name in (*extension.names, extension.code)}
    for element, definition in walk(root):
        if definition.children:
            for child in extensions_in(element):
                if name_key(local_name(child)) not in declared:
                    yield Problem("undeclared extension", local_name(child), value_of(child)[:200])
        elif definition.type in code_lists() and definition.type != LANGUAGES:
            value = value_of(element)
            if value and not find_code(definition.type, value) and name_key(value) not in declared:
                yield Problem("not in the code list", definition.name, value[:200])


def read_materials(source: _Element) -> Record:
    root = canonical(source)
    if not any(value_of(element) for element, definition in walk(root) if not definition.children):
        return Record()
    record = Record([*statements_of(root)], list(_problems(root)), etree.tostring(root, encoding="unicode"))
    add_dataset_marks(root, record)
    return record


def is_materials(element: _Element) -> bool:
    """True if the element has a child that the standard defines. The standard has no namespace to go by."""
    return any(ROOT.child(local_name(child)) for child in element.iterchildren("*"))


READER = Reader("materials", read_materials, ("metadata",), (NAMESPACE,), recognises=is_materials)
