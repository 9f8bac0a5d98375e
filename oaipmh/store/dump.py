"""Dumps a whole store as plain rows, and loads such rows into SQLite or PostgreSQL."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from sqlalchemy import Connection, MetaData, Table, delete, inspect, select

from oaipmh.errors import Busy, OaihubError
from oaipmh.store import migrations, tables
from oaipmh.store.database import WRITE_WAIT, Store, Writer

_ROWS_AT_ONCE = 200


class Rows(NamedTuple):
    table: str
    columns: list[str]
    values: list[tuple[Any, ...]]


def _is_copied(name: str) -> bool:
    """True if a table belongs in a dump. The catalogue and the model are rebuilt; old sessions must not return."""
    derived = name == "inference_model" or (name.startswith("catalogue_") and name != "catalogue_decisions")
    return not derived and name not in ("alembic_version", "leases", "operator_sessions", "operator_attempts")


def _tables(connection: Connection) -> dict[str, Table]:
    """Reflect the tables from the database, so that those of any release can be copied."""
    names = sorted(filter(_is_copied, inspect(connection).get_table_names()))
    return {name: Table(name, MetaData(), autoload_with=connection) for name in names}


def dump(connection: Connection) -> Iterator[Rows]:
    for name, table in _tables(connection).items():
        query = select(table).order_by(*table.primary_key)
        if name == "facts":
            # This row says how far the catalogue has got. Without it, the restored store builds its own.
            query = query.where(table.c.name != "catalogue")
        with connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)) as result:
            for rows in result.partitions():
                yield Rows(name, [str(column.name) for column in table.c], [tuple(row) for row in rows])


def load(store: Store, revision: str, dumped: Iterable[Rows], finish: Callable[[Writer], None] | None = None) -> None:
    """In one transaction, create the schema of `revision`, insert the rows, migrate, and call `finish`."""
    backend = store.backend
    backend.engine.dispose()
    with store.connect() as connection:
        _require_empty(connection)
        if not backend.claim_exclusive(connection):
            raise Busy("the store is in use. Stop every oaihub server, worker and command that has it open.")
        with backend.writing(connection, WRITE_WAIT) as now:
            _require_empty(connection)
            for name in sorted(inspect(connection).get_table_names()):
                connection.exec_driver_sql(f"DROP TABLE IF EXISTS {connection.dialect.identifier_preparer.quote(name)}")
            migrations.upgrade(connection, revision)
            targets = _tables(connection)
            for table in targets.values():
                connection.execute(delete(table))
            for name, columns, values in dumped:
                backend.load(connection, targets[name], columns, values)
            backend.after_loading(connection)
            migrations.upgrade(connection)
            if finish:
                finish(Writer(connection, now))
            connection.commit()


def _require_empty(connection: Connection) -> None:
    if connection.scalar(select(tables.sources.c.id).limit(1)) is not None:
        raise OaihubError("the store is in use: it has sources. Restore into a new --home, or an empty database.")
