"""An old SQLite is played by the one at hand, which gives another version and refuses what that one lacks."""

import json
import re
import sqlite3

import pytest


@pytest.fixture
def old_sqlite(monkeypatch):
    def install(version, lacking):
        class Cursor(sqlite3.Cursor):
            def execute(self, statement, *parameters):
                if found := re.search(lacking, statement):
                    raise sqlite3.OperationalError(f'near "{found[0]}": syntax error')
                return super().execute(statement, *parameters)

        class Connection(sqlite3.Connection):
            def cursor(self):
                return super().cursor(Cursor)

            def execute(self, *arguments):
                return self.cursor().execute(*arguments)

        connect = sqlite3.connect
        for module in (sqlite3, sqlite3.dbapi2):
            monkeypatch.setattr(module, "sqlite_version", version)
            monkeypatch.setattr(module, "sqlite_version_info", tuple(map(int, version.split("."))))
            monkeypatch.setattr(module, "connect", lambda *given, **named: connect(*given, **named, factory=Connection))

    return install


def test_a_harvest_works_on_sqlite_3_25(oaihub, repository, old_sqlite):
    old_sqlite("3.25.3", lacking=r"RETURNING|DROP COLUMN|RENAME COLUMN|NULLS (FIRST|LAST)|\) (OVER|FILTER) \(|\biif\(")
    oaihub("source", "add", "north", repository.url)
    [first], [second] = (json.loads(oaihub("harvest", "--json").stdout) for _ in range(2))
    assert (first["status"], first["added"], first["id"], second["id"]) == ("complete", 25, 1, 2)
    assert oaihub("verify").stdout == "The store is sound.\n"


@pytest.mark.parametrize(
    ("version", "lacking", "named"),
    [("3.22.0", "ON CONFLICT", "SQLite 3.22.0; oaihub needs 3.25.3 or later"), ("3.40.1", "fts5", "lacks FTS5")],
)
def test_a_sqlite_that_cannot_work_is_refused_before_a_store_is_made(oaihub, home, old_sqlite, version, lacking, named):
    old_sqlite(version, lacking)
    assert named in oaihub("status", status=2).stderr
    assert not home.exists()
