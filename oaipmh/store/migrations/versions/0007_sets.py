"""Lists of the records that have left each set, custom sets, and the exclusion of records that are not theses."""

from collections import Counter

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Connection, Text, false, text

revision = "0007"
down_revision = "0006"

_MOVED = text(
    "SELECT id, change, formats, sets, served_sets FROM records "
    "WHERE live AND sets <> served_sets AND id > :after ORDER BY id LIMIT 2000"
)


def upgrade() -> None:
    op.add_column("records", Column("excluded", Boolean, nullable=False, server_default=false()))
    op.create_table(
        "custom_sets",
        Column("name", Text, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("title", "all_of", "any_of", "none_of")),
        Column("removed", Boolean, nullable=False),
    )
    op.create_table(
        "excluded_sizes", Column("source", Text, primary_key=True), Column("records", BigInteger, nullable=False)
    )
    _list_records_that_left(op.get_bind())


def _with_ancestors(specs: str) -> set[str]:
    return {spec.rsplit(":", cut)[0] for spec in specs.split() for cut in range(spec.count(":") + 1)}


def _list_records_that_left(connection: Connection) -> None:
    """Add each served record to the list "left SPEC" of every set that it was in, and is in no longer."""
    first_id = (connection.scalar(text("SELECT max(id) FROM sets")) or 0) + 1
    ids: dict[str, int] = {}
    sizes: Counter[tuple[int, int]] = Counter()
    after = 0
    while rows := connection.execute(_MOVED, {"after": after}).all():
        after, members = rows[-1].id, []
        for row in rows:
            for spec in sorted(_with_ancestors(row.served_sets) - _with_ancestors(row.sets)):
                set_id = ids.setdefault(f"left {spec}", first_id + len(ids))
                members.append({"id": set_id, "change": row.change, "formats": row.formats})
                sizes[set_id, row.formats] += 1
        if members:
            connection.execute(text("INSERT INTO members VALUES (:id, :change, :formats)"), members)
    for spec, set_id in ids.items():
        connection.execute(text("INSERT INTO sets VALUES (:id, :spec)"), {"id": set_id, "spec": spec})
    for (set_id, formats), listed in sizes.items():
        values = {"id": set_id, "formats": formats, "listed": listed}
        connection.execute(text("INSERT INTO set_sizes VALUES (:id, :formats, :listed, 0)"), values)
