"""The first released schema."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Text, text

revision = "0004"
down_revision = None

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    _create_record_tables()
    _create_catalogue_tables()
    _create_operator_tables()


def _create_record_tables() -> None:
    op.create_table(
        "clock",
        Column("change", BigInteger, nullable=False),
        Column("datestamp", BigInteger, nullable=False),
        Column("floor", BigInteger, nullable=False),
    )
    op.create_table(
        "facts",
        Column("name", Text, primary_key=True),
        Column("value", Text, nullable=False),
    )
    op.create_table(
        "sources",
        Column("id", Id, primary_key=True),
        Column("name", Text, nullable=False),
        Column("config", Text, nullable=False),
        Column("progress", Text, nullable=False),
        Column("timing", Text, nullable=False),
        Column("removed", Boolean, nullable=False),
        Index("sources_by_name", "name", unique=True),
    )
    op.create_table(
        "items",
        Column("id", Id, primary_key=True),
        Column("source_id", BigInteger, nullable=False),
        Column("identifier", Text, nullable=False),
        Column("datestamp", Text, nullable=False),
        Column("digest", LargeBinary),
        Column("listing", BigInteger, nullable=False),
        Column("state", Text, nullable=False),
        Index("items_by_identifier", "source_id", "identifier", unique=True),
    )
    op.create_table(
        "originals",
        Column("item_id", Id, primary_key=True),
        Column("data", LargeBinary, nullable=False),
    )
    op.create_table(
        "fingerprints",
        Column("item_id", Id, primary_key=True),
        Column("marks", Text, nullable=False),
    )
    op.create_table(
        "records",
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
        Index("records_by_item", "item_id", unique=True),
        Index("records_by_identifier", "identifier", unique=True),
        Index("records_by_change", "change", unique=True),
        Index("records_by_datestamp", "datestamp", "change"),
    )
    op.create_table(
        "sets",
        Column("id", Id, primary_key=True),
        Column("spec", Text, nullable=False),
        Index("sets_by_spec", "spec", unique=True),
    )
    op.create_table(
        "members",
        Column("set_id", BigInteger, primary_key=True),
        Column("change", BigInteger, primary_key=True),
        Column("formats", BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "set_sizes",
        Column("set_id", BigInteger, primary_key=True),
        Column("formats", BigInteger, primary_key=True),
        Column("listed", BigInteger, nullable=False),
        Column("live", BigInteger, nullable=False),
    )
    op.create_table(
        "rejections",
        Column("source_id", BigInteger, primary_key=True),
        Column("key", Text, primary_key=True),
        Column("identifier", Text),
        Column("kind", Text, nullable=False),
        Column("cause", Text, nullable=False),
        Column("listing", BigInteger, nullable=False),
        Column("tried_at", BigInteger, nullable=False),
        Column("data", LargeBinary),
    )
    op.create_table(
        "runs",
        Column("id", Id, primary_key=True),
        Column("source_id", BigInteger, nullable=False),
        Column("kind", Text, nullable=False),
        Column("status", Text, nullable=False),
        Column("started_at", BigInteger, nullable=False),
        Column("finished_at", BigInteger),
        Column("outcome", Text, nullable=False),
        Index("runs_by_source", "source_id", "id"),
    )
    op.create_table(
        "leases",
        Column("name", Text, primary_key=True),
        Column("number", BigInteger, nullable=False),
        Column("session", Integer, nullable=False),
        Column("expires_at", BigInteger, nullable=False),
    )
    op.execute("INSERT INTO clock VALUES (0, 0, 0)")


def _create_catalogue_tables() -> None:
    op.create_table(
        "catalogue_cards",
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
    op.create_table(
        "catalogue_keys",
        Column("key", BigInteger, primary_key=True),
        Column("card_id", BigInteger, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "catalogue_pairs",
        Column("low", BigInteger, primary_key=True),
        Column("high", BigInteger, primary_key=True),
        Column("reason", Text, nullable=False),
        Column("sure", Boolean, nullable=False),
        Index("catalogue_pairs_by_high", "high"),
    )
    op.create_table(
        "catalogue_decisions",
        Column("low", BigInteger, primary_key=True),
        Column("high", BigInteger, primary_key=True),
        Column("same", Boolean, nullable=False),
        Index("catalogue_decisions_by_high", "high"),
    )
    op.create_table(
        "catalogue_counts",
        Column("facet", Text, primary_key=True),
        Column("value", Text, primary_key=True),
        Column("theses", BigInteger, nullable=False),
    )
    op.create_index(
        "records_gone", "records", ["change"], sqlite_where=text("live = 0"), postgresql_where=text("NOT live")
    )
    op.create_index(
        "records_classified",
        "records",
        ["id"],
        sqlite_where=text("classified = 1"),
        postgresql_where=text("classified"),
    )
    if op.get_bind().dialect.name == "sqlite":
        op.execute(
            "CREATE VIRTUAL TABLE catalogue_words USING fts5(title, rest, tokenize=ascii, prefix=1, columnsize=0)"
        )
    else:
        op.execute("CREATE TABLE catalogue_words (place bigint PRIMARY KEY, words tsvector NOT NULL)")
        op.execute("CREATE INDEX catalogue_words_by_word ON catalogue_words USING gin (words)")


def _create_operator_tables() -> None:
    op.create_table(
        "operator_sessions",
        Column("digest", Text, primary_key=True),
        Column("expires_at", BigInteger, nullable=False),
    )
    op.create_table(
        "operator_attempts",
        Column("id", Id, primary_key=True),
        Column("address", Text, nullable=False),
        Column("at", BigInteger, nullable=False),
    )
    op.create_table(
        "operator_changes",
        Column("id", Id, primary_key=True),
        Column("at", BigInteger, nullable=False),
        Column("address", Text, nullable=False),
        Column("action", Text, nullable=False),
        Column("subject", Text, nullable=False),
        Column("detail", Text, nullable=False),
    )
    op.create_index(
        "records_suppressed",
        "records",
        ["id"],
        sqlite_where=text("suppressed = 1"),
        postgresql_where=text("suppressed"),
    )
