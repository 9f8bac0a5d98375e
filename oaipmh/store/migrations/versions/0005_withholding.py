"""Doubtful records, their releases, withheld copies, records that wait for other lists, and error codes."""

import secrets

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, Text, false

revision = "0005"
down_revision = "0004"

Id = BigInteger().with_variant(Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "lookup_keys",
        Column("key", BigInteger, primary_key=True),
        Column("item_id", BigInteger, primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "doubts",
        Column("item_id", BigInteger, primary_key=True),
        Column("number", Integer, primary_key=True),
        Column("place", Text, nullable=False),
        Column("wording", Text, nullable=False),
        Column("released", Boolean, nullable=False),
    )
    op.create_index("doubts_by_release", "doubts", ["released", "item_id"])
    op.create_table(
        "withheld_copies",
        Column("item_id", BigInteger, primary_key=True),
        Column("copy_of", BigInteger, primary_key=True),
        Column("sure", Boolean, nullable=False),
    )
    op.create_index("withheld_copies_by_withheld", "withheld_copies", ["copy_of"])
    op.create_table(
        "releases",
        Column("id", Id, primary_key=True),
        Column("at", BigInteger, nullable=False),
        Column("source_id", BigInteger),
        Column("item_id", BigInteger),
        Column("wording", Text),
        Column("copy_of", BigInteger),
    )
    op.create_index("releases_by_item", "releases", ["item_id"])
    op.create_table(
        "staged_records",
        Column("source_id", BigInteger, primary_key=True),
        Column("identifier", Text, primary_key=True),
        Column("prefix", Text, primary_key=True),
        Column("digest", LargeBinary, primary_key=True),
        Column("final", Integer, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
    op.add_column("records", Column("suppressed_alone", Boolean, nullable=False, server_default=false()))
    op.add_column("rejections", Column("cause_code", Text, nullable=False, server_default=""))
    op.add_column("rejections", Column("cause_values", Text, nullable=False, server_default="{}"))
    op.execute("UPDATE fingerprints SET marks = '[' || marks || ']'")
    op.execute("UPDATE records SET suppressed = true WHERE item_id IN (SELECT id FROM items WHERE state = 'purged')")
    op.execute(f"INSERT INTO facts (name, value) VALUES ('naming secret', '{secrets.token_hex(32)}')")
    # Filling the new tables takes today's code, so it is left to whoever opens the store.
    op.execute("INSERT INTO facts (name, value) SELECT 'screen after', '0' WHERE EXISTS (SELECT 1 FROM records)")
