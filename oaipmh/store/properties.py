"""Properties: named values that belong to the whole store. Their table is called `facts`."""

from sqlalchemy import Connection, delete, insert, select

from oaipmh.store.tables import facts


def get(connection: Connection, name: str) -> str | None:
    value: str | None = connection.scalar(select(facts.c.value).where(facts.c.name == name))
    return value


def put(connection: Connection, name: str, value: str) -> None:
    connection.execute(delete(facts).where(facts.c.name == name))
    connection.execute(insert(facts).values(name=name, value=value))
