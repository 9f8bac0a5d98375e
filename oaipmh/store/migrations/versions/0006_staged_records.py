"""Records that wait for a harvest's other lists."""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Text

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "staged_records",
        Column("source_id", BigInteger, primary_key=True),
        Column("identifier", Text, primary_key=True),
        Column("prefix", Text, primary_key=True),
        Column("digest", LargeBinary, primary_key=True),
        Column("final", Integer, nullable=False),
        Column("data", LargeBinary, nullable=False),
    )
