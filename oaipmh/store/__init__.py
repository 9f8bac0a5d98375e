"""The store: tables, migrations and every query. No other package contains SQL."""

from sqlalchemy import Connection

from oaipmh.store.database import Store, Writer

__all__ = ["Connection", "Store", "Writer"]
