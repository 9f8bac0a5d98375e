"""A hub may have a thousand sources, so no page asks the database about each of them."""

from sqlalchemy import Engine, event

from oaipmh import sources
from oaipmh.sources.config import Config

PAGES = (
    "/operator/",
    "/operator/quality",
    "/operator/disciplines/settled",
    "/operator/universities/review",
    "/metrics",
)


def queries_of(client, path):
    queries = []

    def count(*arguments):
        queries.append(arguments)

    # The first request fills the caches.
    client.get(path)
    event.listen(Engine, "before_cursor_execute", count)
    try:
        assert client.get(path).status_code == 200
    finally:
        event.remove(Engine, "before_cursor_execute", count)
    return len(queries)


def test_more_sources_need_no_more_queries(operator, store):
    counts = []
    for numbers in (range(2), range(2, 12)):
        sources.load(store, {f"s{number}": Config(university="10001") for number in numbers})
        counts.append({path: queries_of(operator.client, path) for path in PAGES})
    assert counts[0] == counts[1]
