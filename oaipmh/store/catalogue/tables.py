"""The catalogue's tables. `catalogue_words` differs by dialect, and is described in the modules that query it."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Table, Text

from oaipmh.store.tables import Id, metadata, records

#: A row for each live record. `id` is that of its item, which outlasts a change of identifiers.
cards = Table(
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

#: Only cards that share a key are compared.
keys = Table(
    "catalogue_keys",
    metadata,
    Column("key", BigInteger, primary_key=True),
    Column("card_id", BigInteger, primary_key=True),
    sqlite_with_rowid=False,
)

#: Two cards that are, or may be, one thesis; `low` is the lesser id.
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

counts = Table(
    "catalogue_counts",
    metadata,
    Column("facet", Text, primary_key=True),
    Column("value", Text, primary_key=True),
    Column("theses", BigInteger, nullable=False),
)

# Partial, so that the live records of a harvest pay nothing for them.
Index("records_gone", records.c.change, sqlite_where=~records.c.live, postgresql_where=~records.c.live)
Index("records_classified", records.c.id, sqlite_where=records.c.classified, postgresql_where=records.c.classified)
