"""Lays down the frozen store of the first schema, with none of oaihub's code."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import zstandard

_ON_POSTGRESQL = {"INTEGER NOT NULL PRIMARY KEY": "BIGSERIAL PRIMARY KEY", "BLOB": "BYTEA", " WITHOUT ROWID": ""}


def statements(database):
    def as_bytes(found):
        data = zstandard.compress(found[2].encode()) if found[1] == "zstd" else found[2].encode()
        return f"X'{data.hex()}'" if database == "sqlite" else f"'\\x{data.hex()}'"

    script = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
    script = re.sub(r"(utf8|zstd)\('([^']*)'\)", as_bytes, script)
    for ours, theirs in _ON_POSTGRESQL.items() if database == "postgresql" else ():
        script = script.replace(ours, theirs)
    return script.split(";\n")[:-1]


def lay_down(home):
    if url := os.environ.get("OAIHUB_DATABASE_URL"):
        connection, script = psycopg.connect(url), statements("postgresql")
    else:
        home.mkdir()
        connection, script = sqlite3.connect(home / "oaihub.sqlite"), statements("sqlite")
    with closing(connection):
        for statement in script:
            connection.execute(statement)
        connection.commit()
