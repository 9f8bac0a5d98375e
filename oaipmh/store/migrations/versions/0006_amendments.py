"""Amendments, what the inference of disciplines keeps between runs, and the discipline queue."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, Text, column

revision = "0006"
down_revision = "0005"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    op.add_column("records", Column("source_sets", Text, nullable=False, server_default=""))
    op.create_table(
        "amendments",
        Column("scope", Text, primary_key=True),
        Column("key", Text, primary_key=True),
        Column("source_id", BigInteger, primary_key=True),
        Column("term", Text, primary_key=True),
        Column("value", Text, nullable=False),
        Column("code", Text),
        Column("basis", Text),
        Column("by_operator", Boolean, primary_key=True),
        Column("at", BigInteger, nullable=False),
    )
    op.create_table(
        "open_theses",
        Column("item_id", Id, primary_key=True),
        Column("source_id", BigInteger, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
    op.create_index("open_theses_by_source", "open_theses", ["source_id"])
    op.create_table(
        "placing_backlog",
        Column("item_id", Id, primary_key=True),
        Column("kind", Text, nullable=False),
        Column("change", BigInteger, nullable=False),
    )
    op.create_table(
        "inference_model",
        Column("id", Id, primary_key=True),
        Column("state", Text, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
    by_operator = column("by_operator", Boolean)
    op.create_index(
        "amendments_by_operators", "amendments", ["at"], sqlite_where=by_operator, postgresql_where=by_operator
    )
    _create_queue()


def _create_queue() -> None:
    op.create_table(
        "catalogue_queue_progress",
        Column("change", BigInteger, nullable=False),
        Column("step", BigInteger, nullable=False),
    )
    op.create_table(
        "catalogue_queue_revisits",
        Column("id", Id, primary_key=True, autoincrement=False),
        Column("item_id", BigInteger, nullable=False),
    )
    op.create_table(
        "catalogue_queue_members",
        Column("group_id", BigInteger, primary_key=True),
        Column("standing", Text, primary_key=True),
        Column("item_id", BigInteger, primary_key=True),
        Column("code", Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("catalogue_queue_members_by_item", "catalogue_queue_members", ["item_id"])
    op.create_table(
        "catalogue_queue_groups",
        Column("id", Id, primary_key=True, autoincrement=False),
        Column("source_id", BigInteger, nullable=False),
        Column("kind", Text, nullable=False),
        Column("rank", Integer, nullable=False),
        Column("waiting", BigInteger, nullable=False),
        Column("tally", Text, nullable=False),
    )
    op.create_index(
        "catalogue_queue_groups_in_order", "catalogue_queue_groups", ["rank", column("waiting").desc(), "id"]
    )
