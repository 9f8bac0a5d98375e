"""The catalogue: search, counts and copies."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Text, text

revision = "0002"
down_revision = "0001"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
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
