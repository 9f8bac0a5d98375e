"""The quality report: how well a source describes its theses. It reads only records that are served."""

from oaipmh.quality.counting import Report, UnassignedText, quality_report
from oaipmh.quality.problem_names import ADVICE, NAMES
from oaipmh.quality.readiness import GAPS
from oaipmh.quality.rendering import Table, as_csv, as_html, as_json, tables_of

__all__ = [
    "ADVICE",
    "GAPS",
    "NAMES",
    "Report",
    "Table",
    "UnassignedText",
    "as_csv",
    "as_html",
    "as_json",
    "quality_report",
    "tables_of",
]
