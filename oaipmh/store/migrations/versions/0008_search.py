"""A word index and facet columns that are the same on both databases. The catalogue is built again."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary

revision = "0008"
down_revision = "0007"

_ID = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    op.drop_table("catalogue_counts")
    op.drop_table("catalogue_words")
    for table in ("catalogue_cards", "catalogue_keys", "catalogue_pairs"):
        op.execute(f"DELETE FROM {table}")
    op.execute("DELETE FROM facts WHERE name = 'catalogue'")
    op.add_column("catalogue_cards", Column("serial", BigInteger, nullable=False, server_default="0"))
    op.create_index("catalogue_cards_by_serial", "catalogue_cards", ["serial"])
    op.create_table(
        "catalogue_words",
        Column("key", _ID, primary_key=True, autoincrement=False),
        Column("entries", LargeBinary, nullable=False),
    )
    op.create_table(
        "catalogue_facets",
        Column("id", _ID, primary_key=True, autoincrement=False),
        Column("stamp", BigInteger, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
