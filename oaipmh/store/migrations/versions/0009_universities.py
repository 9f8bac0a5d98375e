"""The authority list of universities."""

from alembic import op
from sqlalchemy import Column, Integer, Text

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "universities",
        Column("code", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("name", "english", "ror_id", "place", "origin")),
        Column("merged_into", Text),
    )
    op.create_index("universities_by_merge", "universities", ["merged_into"])
    op.create_table(
        "university_names",
        *(Column(name, Text, primary_key=True) for name in ("key", "code", "origin")),
        Column("text", Text, nullable=False),
        Column("rank", Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("university_names_by_code", "university_names", ["code"])
    op.create_table("distinct_universities", *(Column(name, Text, primary_key=True) for name in ("code", "other")))
