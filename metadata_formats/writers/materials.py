"""Writes the materials format, oaihub's XML binding of the standard for materials science datasets."""

from typing import ClassVar

from metadata_formats.materials.elements import NAMESPACE, ROOT
from metadata_formats.record import Record
from metadata_formats.writers.format import Format


class Materials(Format):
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
