"""Lists every record by year, with plain links. A crawler reaches any record within ten links of the home page."""

from collections.abc import Callable

from flask import abort, render_template, request
from flask.typing import ResponseReturnValue

from oaipmh.search import source_titles
from oaipmh.store import Connection, Store
from oaipmh.store.catalogue import facets, indexing, queries

PAGE_SIZE = 100
_UNDATED = "undated"


def linked_pages(page: int, pages: int) -> list[int]:
    """Return the page numbers to link to: the last, the next, and those that set one digit and clear the rest.

    From page 234 these are 100 to 900, 200 to 290, and 230 to 239. So a page is as many links away as it has digits.
    """
    numbers = {1, pages, page - 1, page + 1}
    for step in (10**place for place in range(len(str(pages)))):
        start = page - page % (10 * step)
        numbers.update(range(start, start + 10 * step, step))
    return sorted(number for number in numbers if 1 <= number <= pages)


def _years(store: Store, connection: Connection) -> str:
    index = facets.load(connection)
    counts = index.count("year", index.select())
    years = sorted((key for key in counts if key.isdecimal()), key=int, reverse=True)
    sizes = {year: counts[year] for year in years} | ({_UNDATED: counts[""]} if counts[""] else {})
    waiting = indexing.is_behind(connection)
    if not (year := request.args.get("year")):
        return render_template("public/years.html", sizes=sizes, waiting=waiting)
    page, pages = request.args.get("page", 1, type=int), -(-sizes.get(year, 0) // PAGE_SIZE)
    if not 1 <= page <= pages:
        abort(404)
    (ids,) = index.select().nonzero()
    of_year = ids[index.years(ids) == (0 if year == _UNDATED else int(year))]
    return render_template(
        "public/year.html",
        year=year,
        size=sizes[year],
        hits=queries.with_copies(connection, of_year[(page - 1) * PAGE_SIZE : page * PAGE_SIZE].tolist()),
        page=page,
        pages=linked_pages(page, pages),
        titles=source_titles(connection),
        waiting=waiting,
    )


PAGES: dict[str, Callable[..., ResponseReturnValue]] = {"/years": _years}
