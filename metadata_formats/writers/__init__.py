"""The served formats. Writers take normalised records, and join escaped strings because that is fast."""

from pathlib import Path

from metadata_formats.writers.ccfc import Ccfc
from metadata_formats.writers.dublin_core import Basic, OaiDc, Qdc
from metadata_formats.writers.etdms import EtdMs
from metadata_formats.writers.format import Format
from metadata_formats.writers.materials import Materials
from metadata_formats.writers.thesis import Thesis

SCHEMA_DIRECTORY = Path(__file__).parent.parent / "schemas"

FORMATS: dict[str, Format] = {
    writer.prefix: writer for writer in (OaiDc(), Basic(), Thesis(), EtdMs(), Qdc(), Ccfc(), Materials())
}
