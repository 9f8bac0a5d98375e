"""The quality report: how well a source describes its theses. It reads only records that are served."""

from oaipmh.operations.quality.advice import ADVICE
from oaipmh.operations.quality.counting import Report, Unplaced, quality_report
from oaipmh.operations.quality.rendering import Table, as_csv, as_html, as_json, tables_of

__all__ = ["ADVICE", "Report", "Table", "Unplaced", "as_csv", "as_html", "as_json", "quality_report", "tables_of"]
