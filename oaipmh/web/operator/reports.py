"""The quality report, statistics to download, and the log of changes."""

import io
import time
from collections.abc import Callable

from flask import Blueprint, Response, abort, flash, render_template, send_file
from flask_babel import gettext

from metadata_formats.sets import TREES
from metadata_formats.tabular.csv_writing import csv_lines
from oaihub_messages.translation import Language
from oaipmh import quality
from oaipmh.search import BadFilter, parse_filters
from oaipmh.search.cross_table import in_chinese
from oaipmh.search.indexer import PAGE_SECONDS, catch_up
from oaipmh.search.statistics import FACETS, INCOMPLETE, csv_rows, statistics
from oaipmh.store import change_log, console, rejections, sources
from oaipmh.store.catalogue import indexing
from oaipmh.web.operator import background
from oaipmh.web.operator.background import figures_cache
from oaipmh.web.operator.permissions import for_members, is_admin, own_handovers, visible_since
from oaipmh.web.operator.refusals import Refusal
from oaipmh.web.operator.view_helpers import (
    PAGE_SIZE,
    chosen_source,
    page_offset,
    paged,
    redirect_to,
    request_value,
    store,
    titles,
)
from oaipmh.web.page_setup import language
from oaipmh.web.year_chart import year_chart

routes = Blueprint("reports", __name__)
_MAX_UNPLACED = 200
_FILES: dict[str, tuple[Callable[[quality.Report, Language], bytes], str]] = {
    "html": (quality.as_html, "text/html"),
    "csv": (quality.as_csv, "text/csv"),
}


def cached_report(name: str | None) -> background.Figures[quality.Report]:
    opened, since = store(), visible_since(name)
    with opened.read() as connection:
        chosen = [sources.require(connection, name)] if name else sources.all_sources(connection)
        unstored = rejections.counts(connection, chosen[0].id if name else None)
        state = unstored, [(source.config.title, source.progress.reading_version) for source in chosen]
        change = console.last_change_in(connection, f"source:{name}") if name else indexing.last_change(connection)
    # An outdated report is shown while the next is counted, so one from before a handover must have another key.
    return figures_cache().get(
        ("quality", name, since),
        (change, state),
        lambda: quality.quality_report(opened, name, _MAX_UNPLACED, since.listing),
    )


def update_catalogue() -> None:
    """Index what has changed. The page waits only briefly, and says so if the catalogue is still behind."""
    opened = store()
    figures_cache().get("catalogue", object(), lambda: catch_up(opened, seconds=PAGE_SECONDS))


@routes.app_template_global()
def problem_name(kind: str) -> str:
    return quality.NAMES[kind].translate(language()) if kind in quality.NAMES else kind.capitalize()


@routes.app_template_global()
def remedy_for(kind: str) -> str:
    return quality.ADVICE[kind].translate(language()) if kind in quality.ADVICE else ""


@routes.app_template_global()
def gap_texts(field: str) -> list[str]:
    """Return the label and the remedy for a field that theses lack."""
    return [text.translate(language()) for text in quality.GAPS[field]]


@routes.get("/quality")
@for_members(source="source", optional=True)
def report() -> str:
    name = chosen_source()
    return render_template("operator/quality.html", chosen=name, titles=titles(), figures=cached_report(name))


@routes.get("/quality.<any(html, csv):kind>")
@for_members(source="source", optional=True)
def report_file(kind: str) -> Response:
    """Sends only a current report: it is passed on to others, and an old one may show a record that is now withheld."""
    name = chosen_source()
    found, is_current = cached_report(name)
    if found is None or not is_current:
        flash(gettext("The records have changed, and are being counted again. Download the report when that is done."))
        return redirect_to("operator.reports.report", source=name)
    write, mimetype = _FILES[kind]
    return send_file(io.BytesIO(write(found, language())), mimetype, True, f"quality-{name or 'all'}.{kind}")


def _chosen_tree() -> str:
    top = request_value("tree") or TREES[0]
    if top not in TREES:
        abort(404)
    return top


@routes.get("/statistics")
def statistics_page() -> str:
    opened, top = store(), _chosen_tree()
    update_catalogue()
    with opened.read() as connection:
        counted = statistics(connection, ("source", "level", "year", top), language=language(), depth=1)
    chart = year_chart(counted.tables["year"], time.gmtime(opened.now()).tm_year)
    warning = None if counted.is_complete else INCOMPLETE.translate(language())
    return render_template(
        "operator/statistics.html", counted=counted, tree=top, years=chart, warning=warning, titles=titles()
    )


@routes.get("/statistics.csv")
def statistics_file() -> Response:
    with store().read() as connection:
        try:
            filters = parse_filters(connection, **{name: request_value(name) for name in ("year", "level", "source")})
        except BadFilter as error:
            advice = gettext("Give the year as 2020 or 2015-2020, and choose the rest from the lists.")
            raise Refusal(advice, field=error.field) from None
    opened, lang = store(), language()
    facets = [_chosen_tree() if facet == TREES[0] else facet for facet in FACETS]

    def count() -> bytes:
        catch_up(opened, seconds=PAGE_SECONDS)
        with opened.read() as connection:
            rows = csv_rows(statistics(connection, facets, filters, lang), lang)
        return b"".join(csv_lines(in_chinese(rows) if lang == "zh" else rows))

    if (data := background.run_in_background(count)) is None:
        raise Refusal(gettext("Counting these takes too long here. Run “oaihub stats” on the server."), status=504)
    return send_file(io.BytesIO(data), "text/csv", True, "theses.csv")


@routes.get("/log")
@for_members()
def log() -> str:
    after = None if is_admin() else {name: handover.log_id for name, handover in own_handovers().items()}
    with store().read() as connection:
        entries = change_log.latest(connection, page_offset(), PAGE_SIZE + 1, after)
    return render_template("operator/log.html", **paged(entries))
