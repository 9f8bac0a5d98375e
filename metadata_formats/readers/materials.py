"""Materials science datasets: the whole tree, and what it says in Dublin Core."""

from collections.abc import Iterator

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials.codes import LANGUAGES, code_lists, find_code
from metadata_formats.materials.crosswalk import statements_of
from metadata_formats.materials.elements import NAMESPACE, ROOT
from metadata_formats.materials.extensions import declared_extensions
from metadata_formats.materials.tree import canonical, extensions_in, local_name, value_of, walk
from metadata_formats.readers.reader import Reader
from metadata_formats.record import Problem, Record
from metadata_formats.secrecy.materials import add_dataset_marks
from metadata_formats.terms import name_key


def _problems(root: _Element) -> Iterator[Problem]:
    """What is kept in the tree but cannot be understood, and so may be missing from Dublin Core."""
    declared = {name for each in declared_extensions(root) for name in (*each.names, each.code)}
    for element, definition in walk(root):
        if definition.children:
            unknown = (each for each in extensions_in(element) if name_key(local_name(each)) not in declared)
            yield from (Problem("undeclared extension", local_name(each), value_of(each)[:200]) for each in unknown)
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
    """The standard names no namespace, so a Metadata element is known by its children."""
    return any(ROOT.child(local_name(child)) for child in element.iterchildren("*"))


READER = Reader("materials", read_materials, ("metadata",), (NAMESPACE,), recognises=is_materials)
