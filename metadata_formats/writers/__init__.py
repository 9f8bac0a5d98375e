"""The table of served formats, and the two short writers: CCFC and materials.

Writers take normalised records, and join escaped strings because that is fast.
"""

from pathlib import Path
from typing import ClassVar

from metadata_formats.marc.ccfc import LEADER, fields_of
from metadata_formats.marc.marcxml import MARCXCHANGE, field_xml
from metadata_formats.materials import NAMESPACE, ROOT
from metadata_formats.record import Record
from metadata_formats.writers.base import Format
from metadata_formats.writers.dublin_core import Basic, OaiDc, Qdc
from metadata_formats.writers.etdms11 import EtdMs11
from metadata_formats.writers.marc21 import Marc21
from metadata_formats.writers.openaire import OpenAire
from metadata_formats.writers.thesis import EtdMs, Thesis

SCHEMA_DIRECTORY = Path(__file__).parent.parent / "schemas"


class Ccfc(Format):
    """CCFC as MarcXchange 2.0."""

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


class Materials(Format):
    """oaihub's XML binding of the standard for materials science datasets."""

    prefix = "materials"
    namespace = NAMESPACE
    root = ROOT.name
    declarations: ClassVar = {}

    def accepts(self, record: Record) -> bool:
        return record.tree is not None

    def write(self, record: Record, schema_base: str) -> str:
        """Return the stored tree, which is already XML, with the schema location added to its root."""
        start, _ = self._root_tags(schema_base)
        return start.removesuffix(">") + (record.tree or "").removeprefix(f"<{self.root}")


FORMATS: dict[str, Format] = {
    writer.prefix: writer
    for writer in (OaiDc(), Basic(), Thesis(), EtdMs(), Qdc(), Ccfc(), Materials(), Marc21(), EtdMs11(), OpenAire())
}
