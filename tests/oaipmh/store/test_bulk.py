import pytest
from sqlalchemy import select

from oaipmh.store import bulk
from oaipmh.store.items import change_keys
from oaipmh.store.tables import items, set_sizes

pytestmark = pytest.mark.usefixtures("database")
#: More than one statement can take.
MANY = range(1001)


def test_many_rows_are_inserted_skipped_replaced_added_to_and_deleted(store):
    with store.write() as writer:
        connection = writer.connection
        bulk.insert(connection, set_sizes, [(number, 1, 5, 5) for number in MANY])
        bulk.insert(connection, set_sizes, [(0, 1, 9, 9), (0, 2, 9, 9)], skip_existing=True)
        bulk.upsert(connection, set_sizes, [(1, 1, 7, 6), (1, 2, 7, 6)])
        bulk.add_counts(connection, set_sizes, [(2, 1, 1, -1), (2, 2, 1, 1)])
        query = select(set_sizes).where(set_sizes.c.set_id.in_(bulk.VALUES))
        assert len(bulk.for_each(connection, query, MANY)) == 1004
        bulk.delete(connection, set_sizes.c.set_id, MANY[1:], set_sizes.c.listed == 5)
        left = sorted(map(tuple, connection.execute(select(set_sizes))))
    assert left == [(0, 1, 5, 5), (0, 2, 9, 9), (1, 1, 7, 6), (1, 2, 7, 6), (2, 1, 6, 4), (2, 2, 1, 1)]


def test_two_items_can_exchange_their_keys(store):
    with store.write() as writer:
        bulk.insert(writer.connection, items, [(1, 1, "a", "", None, 0, "named"), (2, 1, "b", "", None, 0, "named")])
        change_keys(writer, 1, {})
        change_keys(writer, 1, {1: ("a", "b"), 2: ("b", "a")})
        assert writer.connection.scalars(select(items.c.identifier).order_by(items.c.id)).all() == ["b", "a"]
