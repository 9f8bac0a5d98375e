"""Filling a source from the command line, and looking at what is then stored and served."""

import json
import sqlite3
from contextlib import closing

from oaipmh.store import published
from tests.support.repository import Repository


def harvest(oaihub, name, records, *options, sets=()):
    """Add a source that has these oai_dc records, by identifier, and harvest it once."""
    with Repository() as repository:
        for identifier, metadata in records.items():
            repository.put(identifier, metadata, sets)
        oaihub("source", "add", name, repository.url, *options)
        oaihub("harvest", name)


def served(oaihub):
    """The jsonl export, by the source's identifier."""
    lines = map(json.loads, oaihub("export", "--to", "jsonl").stdout.splitlines())
    return {line["source_identifier"]: line for line in lines}


def values(line, term):
    return [statement["value"] for statement in line["statements"] if statement["term"] == term]


def change_numbers(store):
    """A record's number moves when its datestamp does, even within one second."""
    with store.read() as connection:
        rows = published.all_records(connection, published.Selection(store.format_mask(["oai_dc"])))
        return {row.source_identifier: row.change for row in rows}


def reprocess_due(oaihub):
    return [each["source"] for each in json.loads(oaihub("status", "--json").stdout) if each["reprocess_due"]]


def dump(home):
    with closing(sqlite3.connect(home / "oaihub.sqlite")) as connection:
        return list(connection.iterdump())
