"""Accounts, and who made each logged change. The one stored password becomes the first administrator's."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "accounts",
        Column("name", Text, primary_key=True),
        Column("university", Text),
        Column("email", Text),
        Column("password_hash", Text, nullable=False),
    )
    op.execute(
        "INSERT INTO accounts (name, password_hash) "
        "SELECT 'operator', value FROM facts WHERE name = 'console_password' AND value <> ''"
    )
    op.execute("DELETE FROM facts WHERE name = 'console_password'")
    op.add_column("operator_sessions", Column("account", Text, nullable=False, server_default="operator"))
    op.add_column("operator_sessions", Column("submission", Text))
    op.add_column("operator_sessions", Column("answer", Text))
    op.add_column("operator_attempts", Column("name_digest", Text, nullable=False, server_default=""))
    op.add_column("operator_changes", Column("who", Text, nullable=False, server_default=""))
    op.add_column("operator_changes", Column("source", Text))
    op.add_column("operator_changes", Column("item_id", BigInteger))
    op.add_column("operator_changes", Column("fields", Text, nullable=False, server_default="[]"))
    op.execute("UPDATE operator_changes SET who = 'operator' WHERE address <> ''")
