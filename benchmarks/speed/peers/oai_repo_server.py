"""oai-repo serving stored XML from the SQLite file that PEER_DATABASE names. It uses the library's bulk methods."""

import os
import sqlite3
import threading

import oai_repo
from flask import Flask, Response, request
from lxml import etree

_OAI_DC = oai_repo.MetadataFormat(
    "oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc.xsd", "http://www.openarchives.org/OAI/2.0/oai_dc/"
)
_IDENTIFY = oai_repo.Identify(
    "Peer", "https://peer.example/oai", ["admin@peer.example"], "2024-01-01T00:00:00Z", "no", "YYYY-MM-DDThh:mm:ssZ"
)


class Data(oai_repo.DataInterface, threading.local):
    """One for each thread."""

    limit = 500

    def __init__(self):
        self.query = sqlite3.connect(os.environ["PEER_DATABASE"]).execute

    def _column(self, name, identifiers):
        marks = ",".join("?" * len(identifiers))
        found = dict(self.query(f"SELECT identifier, {name} FROM records WHERE identifier IN ({marks})", identifiers))
        return [found[identifier] for identifier in identifiers]

    def get_identify(self):
        return _IDENTIFY

    def get_metadata_formats(self, identifier=None):
        return [_OAI_DC]

    def is_valid_identifier(self, identifier):
        return bool(self.query("SELECT 1 FROM records WHERE identifier = ?", [identifier]).fetchone())

    def list_identifiers(self, metadataprefix, filter_from=None, filter_until=None, filter_set=None, cursor=0):
        # Rows are numbered without gaps, which spares the peer both OFFSET and COUNT.
        rows = self.query("SELECT identifier FROM records WHERE id > ? ORDER BY id LIMIT ?", [cursor, self.limit])
        return [identifier for (identifier,) in rows], self.query("SELECT max(id) FROM records").fetchone()[0], None

    def get_records_header(self, identifiers):
        return list(map(oai_repo.RecordHeader, identifiers, self._column("datestamp", identifiers)))

    def get_records_metadata(self, identifiers, metadataprefix):
        return list(map(etree.fromstring, self._column("xml", identifiers)))

    def get_records_abouts(self, identifiers):
        return [[] for _ in identifiers]


app, repository = Flask(__name__), oai_repo.OAIRepository(Data())


@app.get("/oai")
def oai():
    return Response(bytes(repository.process(request.args.to_dict())), content_type="text/xml; charset=utf-8")
