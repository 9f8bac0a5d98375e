"""The yearly report: theses counted by two facets, as a page and as a sheet."""

import io

from flask import Blueprint, render_template, send_file
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from metadata_formats.degrees import levels
from metadata_formats.tabular.csv_writing import csv_lines
from metadata_formats.tabular.xlsx_writing import MEDIA_TYPE, xlsx_bytes
from oaipmh import universities
from oaipmh.errors import UsageError
from oaipmh.search import parse_filters
from oaipmh.search.cross_table import HEADINGS, CrossTable, cross_table, sheet_rows
from oaipmh.search.filters import choice_of
from oaipmh.search.indexer import PAGE_SECONDS, catch_up
from oaipmh.web.operator.background import run_in_background
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.reports import update_catalogue
from oaipmh.web.operator.view_helpers import request_value, store, titles
from oaipmh.web.page_setup import language

routes = Blueprint("yearly", __name__)
_FILTERS = ("year", "level", "discipline", "university", "source")
#: A larger table is offered only as a download.
_MAX_CELLS_SHOWN = 40_000


def _count(chosen: dict[str, str]) -> CrossTable:
    opened, lang = store(), language()
    rows, columns = (choice_of(axis, chosen[axis], list(HEADINGS)) for axis in ("rows", "columns"))
    depth = int(choice_of("depth", chosen["depth"], ("1", "2", "3")))

    is_download = bool(request_value("as"))
    if not is_download:
        update_catalogue()

    def count() -> CrossTable:
        if is_download:
            catch_up(opened, seconds=PAGE_SECONDS)
        with opened.read() as connection:
            filters = parse_filters(connection, **{name: chosen[name] for name in _FILTERS})
            return cross_table(connection, rows, columns, filters, lang, depth)

    if (table := run_in_background(count)) is None:
        raise Refusal(gettext("Counting these takes too long here. Run “oaihub stats” on the server."), status=504)
    return table


@routes.get("/yearly-report")
def report() -> ResponseReturnValue:
    """Show the table, or with the argument `as` download it. One form does both, so they cannot disagree."""
    defaults = dict.fromkeys(_FILTERS, "") | {"rows": "grantor", "columns": "discipline", "depth": "1"}
    chosen = {name: request_value(name) or default for name, default in defaults.items()}
    with store().read() as connection:
        listed = universities.listing(connection)
    context = {
        "chosen": chosen,
        "headings": {facet: heading.translate(language()) for facet, heading in HEADINGS.items()},
        "levels": list(levels()),
        "universities": [
            (each.code, each.name) for each in listed if each.records or each.code == chosen["university"]
        ],
        "titles": titles(),
    }
    try:
        table = _count(chosen)
    except (Refusal, UsageError) as error:
        return render_refusal(error, "yearly_report.html", table=None, **context)
    name, rows = f"theses-{table.row_facet}-{table.column_facet}", sheet_rows(table, language())
    if request_value("as") == "csv":
        return send_file(io.BytesIO(b"".join(csv_lines(rows))), "text/csv", True, f"{name}.csv")
    if request_value("as") == "xlsx":
        return send_file(io.BytesIO(xlsx_bytes(rows, labels=2)), MEDIA_TYPE, True, f"{name}.xlsx")
    is_shown = len(table.rows) * len(table.columns) <= _MAX_CELLS_SHOWN
    return render_template("operator/yearly_report.html", table=table, is_shown=is_shown, **context)
