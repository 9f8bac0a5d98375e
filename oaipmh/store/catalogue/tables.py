"""The catalogue's tables. `catalogue_words` is not here, because it differs between SQLite and PostgreSQL."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text

from oaipmh.store.tables import Id, metadata, records

#: A `Summary` of each live record (a "card" in the schema). `id` is the item's, which survives `change-id`.
summaries = Table(
    "catalogue_cards",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("record_id", BigInteger, nullable=False),
    Column("sets", Text, nullable=False),
    Column("year", Integer),
    Column("grantor", Text, nullable=False),
    Column("marks", LargeBinary, nullable=False),
    Column("group_id", BigInteger),
    Index("catalogue_cards_by_record", "record_id"),
    Index("catalogue_cards_by_group", "group_id"),
)

#: Two records are compared only if they share a key. `card_id` is the id of a summary.
blocking_keys = Table(
    "catalogue_keys",
    metadata,
    Column("key", BigInteger, primary_key=True),
    Column("card_id", BigInteger, primary_key=True),
    sqlite_with_rowid=False,
)

#: Two records that are, or may be, the same thesis. `low` is the smaller item id.
pairs = Table(
    "catalogue_pairs",
    metadata,
    Column("low", BigInteger, primary_key=True),
    Column("high", BigInteger, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("sure", Boolean, nullable=False),
    Index("catalogue_pairs_by_high", "high"),
)

decisions = Table(
    "catalogue_decisions",
    metadata,
    Column("low", BigInteger, primary_key=True),
    Column("high", BigInteger, primary_key=True),
    Column("same", Boolean, nullable=False),
    Index("catalogue_decisions_by_high", "high"),
)

facet_counts = Table(
    "catalogue_counts",
    metadata,
    Column("facet", Text, primary_key=True),
    Column("value", Text, primary_key=True),
    Column("theses", BigInteger, nullable=False),
)

# These indexes are partial, so storing a live record does not update them.
Index("records_gone", records.c.change, sqlite_where=~records.c.live, postgresql_where=~records.c.live)
Index("records_classified", records.c.id, sqlite_where=records.c.classified, postgresql_where=records.c.classified)
