"""The schema as it is today. It changes only by a migration. Times are seconds since 1970."""

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, MetaData, Table, Text, false, text

metadata = MetaData()
# In SQLite, a primary key is the rowid only if its type is INTEGER. It still has 64 bits.
Id = BigInteger().with_variant(Integer, "sqlite")

#: One row: the last change number, and its datestamp. No record is served as older than `floor`.
clock = Table(
    "clock",
    metadata,
    Column("change", BigInteger, nullable=False),
    Column("datestamp", BigInteger, nullable=False),
    Column("floor", BigInteger, nullable=False),
)

facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

sources = Table(
    "sources",
    metadata,
    Column("id", Id, primary_key=True),
    Column("name", Text, nullable=False),
    Column("config", Text, nullable=False),
    Column("progress", Text, nullable=False),
    Column("timing", Text, nullable=False),
    Column("removed", Boolean, nullable=False),
    Index("sources_by_name", "name", unique=True),
)

#: The records that each source has listed. Rows are small, because every harvest rewrites those that it sees.
items = Table(
    "items",
    metadata,
    Column("id", Id, primary_key=True),
    Column("source_id", BigInteger, nullable=False),
    Column("identifier", Text, nullable=False),
    Column("datestamp", Text, nullable=False),
    Column("digest", LargeBinary),
    Column("listing", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Index("items_by_identifier", "source_id", "identifier", unique=True),
    Index("items_held", "source_id", sqlite_where=text("state = 'held'"), postgresql_where=text("state = 'held'")),
)

originals = Table(
    "originals",
    metadata,
    Column("item_id", Id, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

#: The fingerprints of an item's former versions, as a JSON list.
fingerprints = Table(
    "fingerprints",
    metadata,
    Column("item_id", Id, primary_key=True),
    Column("marks", Text, nullable=False),
)

#: Only records that share a key are compared, when one of them is withheld.
lookup_keys = Table(
    "lookup_keys",
    metadata,
    Column("key", BigInteger, primary_key=True),
    Column("item_id", BigInteger, primary_key=True),
    sqlite_with_rowid=False,
)

#: Each wording that may mean that a record is classified. The record is withheld until all are released.
doubts = Table(
    "doubts",
    metadata,
    Column("item_id", BigInteger, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("place", Text, nullable=False),
    Column("wording", Text, nullable=False),
    Column("released", Boolean, nullable=False),
    Index("doubts_by_release", "released", "item_id"),
)

#: Each record that is withheld because it is, or may be, a copy of a withheld record.
withheld_copies = Table(
    "withheld_copies",
    metadata,
    Column("item_id", BigInteger, primary_key=True),
    Column("copy_of", BigInteger, primary_key=True),
    Column("sure", Boolean, nullable=False),
    Index("withheld_copies_by_withheld", "copy_of"),
)

#: What operators have released: a wording for a source, a wording for one record, or one record as a copy of another.
releases = Table(
    "releases",
    metadata,
    Column("id", Id, primary_key=True),
    Column("at", BigInteger, nullable=False),
    Column("source_id", BigInteger),
    Column("item_id", BigInteger),
    Column("wording", Text),
    Column("copy_of", BigInteger),
    Index("releases_by_item", "item_id"),
)

#: The records that we serve or withhold. `change` is null until the record is first served.
records = Table(
    "records",
    metadata,
    Column("id", Id, primary_key=True),
    Column("item_id", BigInteger),
    Column("identifier", Text, nullable=False),
    Column("change", BigInteger),
    Column("datestamp", BigInteger),
    Column("classified", Boolean, nullable=False),
    Column("suppressed", Boolean, nullable=False),
    Column("live", Boolean, nullable=False),
    Column("sets", Text, nullable=False),
    Column("formats", BigInteger, nullable=False),
    Column("served_sets", Text, nullable=False),
    Column("served_formats", BigInteger, nullable=False),
    Column("origin", LargeBinary),
    Column("content", LargeBinary),
    Column("suppressed_alone", Boolean, nullable=False, server_default=false()),
    Column("source_sets", Text, nullable=False, server_default=""),
    Column("excluded", Boolean, nullable=False, server_default=false()),
    Index("records_by_item", "item_id", unique=True),
    Index("records_by_identifier", "identifier", unique=True),
    Index("records_by_change", "change", unique=True),
    Index("records_by_datestamp", "datestamp", "change"),
    Index("records_suppressed", "id", sqlite_where=text("suppressed = 1"), postgresql_where=text("suppressed")),
)

sets = Table(
    "sets",
    metadata,
    Column("id", Id, primary_key=True),
    Column("spec", Text, nullable=False),
    Index("sets_by_spec", "spec", unique=True),
)

#: A row for each set and ancestor that lists a record; `formats` is a bit mask of the formats.
members = Table(
    "members",
    metadata,
    Column("set_id", BigInteger, primary_key=True),
    Column("change", BigInteger, primary_key=True),
    Column("formats", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

#: How many rows `members` has of each kind, and how many of them are live records of that set.
set_sizes = Table(
    "set_sizes",
    metadata,
    Column("set_id", BigInteger, primary_key=True),
    Column("formats", BigInteger, primary_key=True),
    Column("listed", BigInteger, nullable=False),
    Column("live", BigInteger, nullable=False),
)

rejections = Table(
    "rejections",
    metadata,
    Column("source_id", BigInteger, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("identifier", Text),
    Column("kind", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("listing", BigInteger, nullable=False),
    Column("tried_at", BigInteger, nullable=False),
    Column("data", LargeBinary),
    # The code of `cause`, and its values as JSON.
    Column("cause_code", Text, nullable=False, server_default=""),
    Column("cause_values", Text, nullable=False, server_default="{}"),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Id, primary_key=True),
    Column("source_id", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("started_at", BigInteger, nullable=False),
    Column("finished_at", BigInteger),
    Column("outcome", Text, nullable=False),
    Index("runs_by_source", "source_id", "id"),
)

#: The named locks that are held, on PostgreSQL. `session` is the holder's, on the database server.
leases = Table(
    "leases",
    metadata,
    Column("name", Text, primary_key=True),
    Column("number", BigInteger, nullable=False),
    Column("session", Integer, nullable=False),
    Column("expires_at", BigInteger, nullable=False),
)
