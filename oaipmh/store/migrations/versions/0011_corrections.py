"""Corrections of records, and the file and row in which an import found each record."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, Text

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "corrections",
        Column("item_id", BigInteger, primary_key=True),
        Column("term", Text, primary_key=True),
        Column("replaces", Boolean, nullable=False),
        Column("added", Text, nullable=False),
        Column("removed", Text, nullable=False),
        Column("source_values", Text, nullable=False),
        Column("flagged", Boolean, nullable=False),
        Column("who", Text, nullable=False),
        Column("at", BigInteger, nullable=False),
        Column("why", Text, nullable=False),
    )
    op.create_table(
        "file_places",
        Column("item_id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
        Column("file", Text, nullable=False),
        Column("place", Text, nullable=False),
        Column("is_row", Boolean, nullable=False),
    )
