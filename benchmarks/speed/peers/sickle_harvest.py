"""Sickle storing raw XML in SQLite, with a commit for each page: `sickle_harvest.py DATABASE URL...`."""

import sqlite3
import sys

from sickle import Sickle

database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA journal_mode = WAL")
database.execute("CREATE TABLE IF NOT EXISTS records (identifier TEXT PRIMARY KEY, datestamp TEXT, xml TEXT)")
count = 0
for url in sys.argv[2:]:
    records = Sickle(url, timeout=120).ListRecords(metadataPrefix="oai_dc")
    page = records.oai_response
    for record in records:
        if records.oai_response is not page:
            page = records.oai_response
            database.commit()
        row = (record.header.identifier, record.header.datestamp, record.raw)
        database.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", row)
        count += 1
    database.commit()
database.close()
print(count)
