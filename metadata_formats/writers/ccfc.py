"""CCFC as MarcXchange 2.0."""

from collections.abc import Iterator
from typing import ClassVar

from metadata_formats.ccfc.writing import LEADER, fields_of
from metadata_formats.marc.xml import MARCXCHANGE, field_xml
from metadata_formats.record import Record
from metadata_formats.writers.format import Format


class Ccfc(Format):
    prefix = "ccfc"
    namespace = MARCXCHANGE
    root = "record"
    declarations: ClassVar = {"xmlns": MARCXCHANGE, "format": "CCFC", "type": "Bibliographic"}
    official_schema = "https://www.loc.gov/standards/iso25577/marcxchange-2-0.xsd"

    def __init__(self, simple: bool = False) -> None:
        """By the guide's table 5, or by its table 4 if `simple`."""
        super().__init__()
        self.simple = simple

    def make_tags(self, term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
        raise TypeError("a statement's field depends on those before it")

    def children(self, record: Record) -> Iterator[str]:
        yield f"<leader>{LEADER}</leader>"
        yield from map(field_xml, fields_of(record, self.simple))


FORMATS: tuple[Format, ...] = (Ccfc(),)
