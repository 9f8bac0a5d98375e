"""Sickle in 16 threads, storing raw XML in SQLite with a commit for each page: `sickle_harvest.py DATABASE URL...`."""

import sqlite3
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

from sickle import Sickle

database, lock = sqlite3.connect(sys.argv[1], check_same_thread=False), threading.Lock()
database.execute("PRAGMA journal_mode = WAL")
database.execute("CREATE TABLE IF NOT EXISTS records (identifier TEXT PRIMARY KEY, datestamp TEXT, xml TEXT)")


def save(rows):
    with lock, database:
        database.executemany("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", rows)
    return len(rows)


def harvest(url):
    records = Sickle(url, timeout=120).ListRecords(metadataPrefix="oai_dc")
    page, rows, count = records.oai_response, [], 0
    for record in records:
        if records.oai_response is not page:
            page, rows, count = records.oai_response, [], count + save(rows)
        rows.append((record.header.identifier, record.header.datestamp, record.raw))
    return count + save(rows)


with ThreadPoolExecutor(16) as pool:
    print(sum(pool.map(harvest, sys.argv[2:])))
database.close()
