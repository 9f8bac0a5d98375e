"""Tables, migrations and every query. The only place with SQL."""

from sqlalchemy import Connection

from oaipmh.store.database import Store, Writer

__all__ = ["Connection", "Store", "Writer"]
