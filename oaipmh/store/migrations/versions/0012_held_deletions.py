"""An index of the deletions that are held."""

from alembic import op
from sqlalchemy import text

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    is_held = text("state = 'held'")
    op.create_index("items_held", "items", ["source_id"], sqlite_where=is_held, postgresql_where=is_held)
