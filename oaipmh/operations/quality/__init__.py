"""How well a source describes its theses, and what it could mend. Only served records are ever looked at."""

from oaipmh.operations.quality.counting import Report, Unplaced, quality_report
from oaipmh.operations.quality.showing import Table, as_csv, as_html, as_json, remedies, tables_of

__all__ = ["Report", "Table", "Unplaced", "as_csv", "as_html", "as_json", "quality_report", "remedies", "tables_of"]
