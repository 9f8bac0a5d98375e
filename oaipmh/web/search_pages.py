"""The search page, with its facets, and the list of results that other pages show too."""

from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

from babel import Locale
from flask import render_template, request
from flask_babel import gettext

from metadata_formats.access import STATUSES, Access, access_of, status_label
from metadata_formats.normalisers.languages import language_tag
from metadata_formats.sets import TREES, tree_of
from oaipmh.provider.set_names import names_of
from oaipmh.search import BadFilter, Hit, Search, discipline_filter, parse_filters, source_titles
from oaipmh.search.downloads import DOWNLOADS, MAX_DOWNLOAD
from oaipmh.search.filters import ALL_TYPES, COLUMN_OF, FILTERS
from oaipmh.search.ranking import MAX_QUERY, ORDERS, Order
from oaipmh.store import Connection, Store, published
from oaipmh.store.catalogue import DERIVED, indexing
from oaipmh.store.catalogue.facet_values import OTHER_TYPE, THESIS
from oaipmh.web import labels
from oaipmh.web.page_setup import language, link

PAGE = 20
#: The most values that a facet offers.
_MAX_CHOICES = 100


class ResultsPage(NamedTuple):
    total: int
    hits: list[Hit]
    number: int
    last: int


class Choice(NamedTuple):
    #: What the filter's argument takes; empty for the results that state no value.
    value: str
    label: str
    theses: int


def results_page(search: Search, order: Order = "relevance") -> ResultsPage:
    """Return the page that the request asks for. A page past the end is the last one."""
    last = max(-(-search.total // PAGE), 1)
    number = min(max(request.args.get("page", 1, type=int), 1), last)
    return ResultsPage(search.total, search.hits((number - 1) * PAGE, PAGE, order), number, last)


def _arguments() -> dict[str, str]:
    sent = request.args.to_dict()
    given = {name: sent.get(name, "").strip()[:MAX_QUERY] for name in ("q", *FILTERS, "sort")}
    return given | {"level": "", "type": "thesis"} if given["level"] == "any" else given


def search_link(endpoint: str = "public.search", /, **changes: str | None) -> str:
    """Return a link to the first page of the current search, with some arguments changed."""
    return link(endpoint, **{name: value for name, value in (_arguments() | changes).items() if value})


def value_label(spec: str) -> str:
    """Return the name of a type, a level, a language, an access status or a discipline."""
    top, _, code = spec.partition(":")
    if top == "language":
        return str(Locale(language()).languages.get(language_tag(code) or code, code))
    if top == "access":
        return STATUSES[code].chinese if language() == "zh" else STATUSES[code].english
    return str(gettext("Other records")) if spec == OTHER_TYPE else labels.set_label(spec)


def access_label(hit: Hit) -> str:
    """Return the words for the most open access of any copy. An embargo that has passed is shown as passed."""
    accesses = (access_of(copy.record) for copy in hit.copies)
    access = next((access for access in accesses if access.status == hit.code("access")), Access())
    label = status_label(access, datetime.now(UTC).date())
    return "" if label is None else label.chinese if language() == "zh" else label.english


def _labels(connection: Connection, column: str, keys: list[str]) -> list[str]:
    if column == "source":
        titles = source_titles(connection)
        return [titles.get(name, name) for name in (key.partition(":")[2] for key in keys)]
    if column in ("institution", "custom"):
        names = names_of(connection, keys)
        return [names[key].split(" / ", 1)[0 if language() == "zh" else -1] for key in keys]
    return keys if column == "year" else [value_label(key) for key in keys]


def _choices(connection: Connection, column: str, counts: Counter[str]) -> list[Choice]:
    """Return a facet's values: the newest years first, and otherwise the largest."""
    stated = [key for key in counts if key and not key.startswith(DERIVED)]
    keys = sorted(stated, key=lambda key: (-int(key) if column == "year" else -counts[key], key))[:_MAX_CHOICES]
    values = [
        key.zfill(4) if column == "year" else discipline_filter(key) if column in TREES else key.partition(":")[2]
        for key in keys
    ]
    choices = list(map(Choice, values, _labels(connection, column, keys), (counts[key] for key in keys)))
    return [*choices, Choice("", gettext("Not stated"), counts[""])] if choices and counts[""] else choices


def _facets(connection: Connection, search: Search, given: dict[str, str]) -> dict[str, list[Choice]]:
    """Return the ways to narrow a search, by the filter's name. A discipline offers those directly below it."""
    above = next(filter(tree_of, search.filters.specs), TREES[0])
    top = above.partition(":")[0]
    below = Counter({key: count for key, count in search.count(top).items() if key.rpartition(":")[0] == above})
    facets = {"discipline": _choices(connection, top, below)}
    for name in ("level", "year", "university", "language", "access", "source"):
        if name == "year" or not given[name]:
            facets[name] = _choices(connection, COLUMN_OF[name], search.count(COLUMN_OF[name]))
    return facets


def _chosen(connection: Connection, given: dict[str, str]) -> dict[str, str]:
    """Return the label of each filter in use. The name of a source or a university with nothing served is not told."""
    chosen = {name: given[name] for name in FILTERS[1:] if given[name]}
    for name in chosen:
        for spec in parse_filters(connection, **{name: given[name]}).specs:
            top = spec.partition(":")[0]
            if top not in ("source", "institution") or published.live_count(connection, spec):
                chosen[name] = _labels(connection, top, [spec])[0]
    return chosen


def _search(store: Store, connection: Connection) -> tuple[str, int]:
    given = _arguments()
    shown = {"given": given, "waiting": indexing.is_behind(connection)}
    try:
        filters = parse_filters(connection, **{name: given[name] for name in FILTERS})
    except BadFilter as error:
        return render_template("public/search.html", wrong=error, **shown), 400
    search = Search(connection, given["q"], filters)
    types = search.count("type")
    # Theses are the default. Other records are shown in their place only if no thesis matches.
    kind = given["type"].lower() or ("thesis" if types[THESIS] or not types else ALL_TYPES)
    if kind == "thesis":
        search.narrow(THESIS)
    order = next((each for each in ORDERS if each == given["sort"]), ORDERS[0])
    page = render_template(
        "public/search.html",
        wrong=None,
        found=results_page(search, order),
        in_parts=search.in_parts,
        kind=kind,
        types={key.partition(":")[2]: count for key, count in types.items() if not key.startswith(DERIVED)},
        order=order,
        facets=_facets(connection, search, given),
        chosen=_chosen(connection, given),
        titles=source_titles(connection),
        downloads=DOWNLOADS,
        max_download=MAX_DOWNLOAD,
        **shown,
    )
    return page, 200


PAGES = {"/search": _search}
