"""Reads UKETD_DC, the British Library's thesis profile: qualified Dublin Core with a dozen terms of its own."""

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats.namespaces import loosely, split_tag
from metadata_formats.readers import fields
from metadata_formats.readers.dublin_core import read_thesis
from metadata_formats.readers.reader import Reader
from metadata_formats.record import Record

UKETD_DC = "http://naca.central.cranfield.ac.uk/ethos-oai/2.0/"
_UKETD_TERMS = loosely("http://naca.central.cranfield.ac.uk/ethos-oai/terms/")


def read_uketd(root: _Element) -> Record:
    common = read_thesis(root)
    record = Record()
    for statement in common.statements:
        is_own_page = statement.term == "isReferencedBy"  # That is how the profile uses this term.
        record.statements.append(replace(statement, term="identifier") if is_own_page else statement)
    for problem in common.problems:
        namespace, name = split_tag(problem.term)
        if namespace != _UKETD_TERMS:
            record.problems.append(problem)
        elif not fields.is_administrative(name):
            fields.add(record, fields.listed("uketdterms", name), problem.term, problem.value)
    return record


READER = Reader("uketd_dc", read_uketd, ("uketddc",), (UKETD_DC,))
