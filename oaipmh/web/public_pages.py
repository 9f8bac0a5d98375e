"""The public pages. None of them shows, finds or counts a withheld record."""

import time
from collections.abc import Callable

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from metadata_formats import FORMATS
from metadata_formats.disciplines import is_inferred
from metadata_formats.sets import TREES, inferred_sets_of, tree_of, with_ancestors
from metadata_formats.writers.thesis import orcid_address
from oaipmh.provider.routes import base_url
from oaipmh.provider.set_names import offered_sets
from oaipmh.search import BadFilter, Filters, Search, discipline_filter, discipline_spec, source_titles
from oaipmh.search.statistics import statistics
from oaipmh.store import Connection, Store, published
from oaipmh.store.catalogue import indexing
from oaipmh.store.catalogue.facet_values import THESIS
from oaipmh.store.set_membership import ROOT_SET
from oaipmh.web import browse_pages, labels, record_page, search_pages, university_pages
from oaipmh.web.page_setup import language
from oaipmh.web.year_chart import year_chart


def _sources(connection: Connection, live: dict[str, int]) -> dict[str, str]:
    return {name: title for name, title in source_titles(connection).items() if live.get(f"source:{name}")}


def _home(store: Store, connection: Connection) -> str:
    counted = statistics(connection, ("year", "discipline", "level"), language=language(), depth=1)
    live = published.live_counts(connection)
    return render_template(
        "public/home.html",
        counted=counted,
        chart=year_chart(counted.tables["year"], time.gmtime(store.now()).tm_year),
        records=live.get(ROOT_SET, 0),
        sources=len(_sources(connection, live)),
        waiting=indexing.is_behind(connection),
    )


def _disciplines(store: Store, connection: Connection) -> str:
    top = request.args.get("tree") or TREES[0]
    if top not in TREES:
        abort(404)
    rows = statistics(connection, (top,), language=language()).tables[top]
    waiting = indexing.is_behind(connection)
    return render_template("public/disciplines.html", tree=top, rows=rows, waiting=waiting)


def _discipline(store: Store, connection: Connection, code: str) -> str:
    try:
        spec = discipline_spec(code)
    except BadFilter:
        abort(404)
    top = spec.partition(":")[0]
    rows = statistics(connection, (top,), language=language()).tables[top]
    return render_template(
        "public/discipline.html",
        spec=spec,
        tree=top,
        above=sorted(with_ancestors([spec]))[1:-1],
        below=[row for row in rows if row.parent == spec],
        theses=sum(row.theses for row in rows if row.key == spec),
        inferred=sum(row.derived for row in rows if row.key == spec),
        records=published.live_count(connection, spec),
        waiting=indexing.is_behind(connection),
        found=search_pages.results_page(Search(connection, "", Filters((spec, THESIS)))),
        titles=source_titles(connection),
    )


def _harvesters(store: Store, connection: Connection) -> str:
    repository = store.settings.repository
    offered = [each for each in offered_sets(connection) if each.live]
    parents = {each.spec.partition(":")[0] for each in offered if ":" in each.spec}
    return render_template(
        "public/harvesters.html",
        base_url=base_url(repository),
        repository=repository,
        repository_id=store.repository_id(connection),
        formats=FORMATS,
        sets=[each for each in offered if each.spec.count(":") <= 1 and each.spec not in parents],
        titles=source_titles(connection),
    )


_PAGES: dict[str, Callable[..., ResponseReturnValue]] = {
    "/": _home,
    "/disciplines": _disciplines,
    "/disciplines/<code>": _discipline,
    "/harvesters": _harvesters,
    **search_pages.PAGES,
    **record_page.PAGES,
    **browse_pages.PAGES,
    **university_pages.PAGES,
}


def blueprint(store: Store) -> Blueprint:
    routes = Blueprint("public", __name__)
    for label in (labels.set_label, labels.why_in, labels.tree_labels, labels.inferred_from):
        routes.add_app_template_global(label)
    for helper in (discipline_filter, inferred_sets_of, is_inferred, orcid_address, tree_of):
        routes.add_app_template_global(helper)
    for part in (search_pages.access_label, search_pages.search_link, search_pages.value_label):
        routes.add_app_template_global(part)

    def in_transaction(page: Callable[..., ResponseReturnValue]) -> Callable[..., ResponseReturnValue]:
        def view(**arguments: str) -> ResponseReturnValue:
            with store.read() as connection:
                return page(store, connection, **arguments)

        return view

    for rule, page in _PAGES.items():
        routes.add_url_rule(rule, page.__name__.lstrip("_"), in_transaction(page))
    return routes
