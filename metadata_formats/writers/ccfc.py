"""Writes CCFC as MarcXchange 2.0."""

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
        """Use table 5 of the mapping guide, or table 4 if `simple`."""
        super().__init__()
        self.simple = simple

    def write(self, record: Record, schema_base: str) -> str:
        fields = map(field_xml, fields_of(record, self.simple))
        return self.wrap_in_root([f"<leader>{LEADER}</leader>", *fields], schema_base)
