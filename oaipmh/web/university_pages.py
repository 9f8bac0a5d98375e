"""The public pages of the universities. Only a university with a served thesis has one."""

import time
from collections.abc import Callable

from flask import abort, redirect, render_template, request
from flask.typing import ResponseReturnValue

from metadata_formats.university_list import LOCAL, Rank, name_key
from oaipmh.search import Filters, Search, source_titles
from oaipmh.search.statistics import statistics
from oaipmh.store import Connection, Store, universities
from oaipmh.store.catalogue import indexing
from oaipmh.store.catalogue.facet_values import THESIS
from oaipmh.web import search_pages
from oaipmh.web.page_setup import language, link
from oaipmh.web.year_chart import year_chart

_MAX_OTHER_NAMES = 12


def _universities(store: Store, connection: Connection) -> str:
    served, search = universities.served_counts(connection), request.args.get("q", "")[:300]
    rows = statistics(connection, ("grantor",)).tables["grantor"]
    counts = {code: row.theses for row in rows if (code := row.code_in("grantor")) and code in served}
    named, key = universities.by_code(connection, counts), name_key(search)
    listed = [(named[code], count) for code, count in counts.items() if code in named]
    if key:
        meant = universities.find_public(connection, search)
        listed = [(each, count) for each, count in listed if each == meant or key in name_key(each.label)]
    return render_template(
        "public/universities.html", listed=listed, search=search, waiting=indexing.is_behind(connection)
    )


def _university(store: Store, connection: Connection, code: str) -> ResponseReturnValue:
    university = universities.find_public(connection, code) or abort(404)
    if university.code != code:
        return redirect(link("public.university", code=university.code))
    filters = Filters((university.set_spec, THESIS))
    counted = statistics(connection, ("year", "discipline", "level"), filters, language(), depth=1)
    # The name of a local entry that was merged into it may come from a withheld thesis.
    codes = [code, *(merged for merged in universities.merged_into(connection, code) if not merged.startswith(LOCAL))]
    names = (name.text for name in universities.names_of(connection, codes) if name.rank <= Rank.FORMER)
    return render_template(
        "public/university.html",
        university=university,
        other_names=[name for name in dict.fromkeys(names) if name not in university][:_MAX_OTHER_NAMES],
        counted=counted,
        chart=year_chart(counted.tables["year"], time.gmtime(store.now()).tm_year),
        found=search_pages.results_page(Search(connection, "", filters)),
        titles=source_titles(connection),
        waiting=indexing.is_behind(connection),
    )


PAGES: dict[str, Callable[..., ResponseReturnValue]] = {
    "/universities": _universities,
    "/universities/<code>": _university,
}
