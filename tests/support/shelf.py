"""The fixture `shelf`, which puts a few records into a store and asks the catalogue about them."""

import pytest

from oaipmh import takedown
from oaipmh.imports.importer import import_files
from oaipmh.search import Search, parse_filters
from oaipmh.search.indexer import catch_up
from oaipmh.search.statistics import FACETS, statistics
from tests.support.repository import dc

_DELETED = ' status="deleted"'


def thesis(title, creator="张伟", date="2020", discipline=None, **fields):
    described = {"description": f"学科专业：{discipline}"} if discipline else {}
    return dc(**{"title": title, "creator": creator, "date": date, "type": "硕士学位论文", **described, **fields})


def full(name):
    """The served identifier of "north/1"."""
    return f"oai:oaihub.local:{name}"


def short(copy):
    return copy.identifier.split(":", 2)[2]


class Shelf:
    def __init__(self, store, folder):
        self.store, self._file = store, folder / "shelved.xml"

    def put(self, records, index=True):
        """`records`: metadata by "source/identifier"; None deletes."""
        for source in dict.fromkeys(name.partition("/")[0] for name in records):
            listed = "".join(
                f"<record><header{'' if metadata else _DELETED}>"
                f"<identifier>{name.partition('/')[2]}</identifier><datestamp>2024-01-01</datestamp></header>"
                f"{f'<metadata>{metadata}</metadata>' if metadata else ''}</record>"
                for name, metadata in records.items()
                if name.startswith(f"{source}/")
            )
            response = (
                f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>{listed}</ListRecords></OAI-PMH>'
            )
            self._file.write_text(response, encoding="utf-8")
            assert not import_files(self.store, source, [self._file]).rejected
        if index:
            catch_up(self.store)

    def suppress(self, name, undo=False):
        (takedown.restore if undo else takedown.suppress)(self.store, full(name))

    def total(self, typed="", **filters):
        with self.store.read() as connection:
            return Search(connection, typed, parse_filters(connection, **filters)).total

    def find(self, typed="", skip=0, limit=100, order="relevance", **filters):
        """Each hit as "north/1", or with its copies as "north/1 south/4"."""
        with self.store.read() as connection:
            hits = Search(connection, typed, parse_filters(connection, **filters)).hits(skip, limit, order)
        return [" ".join(map(short, hit.copies)) for hit in hits]

    def counts(self, **filters):
        with self.store.read() as connection:
            found = statistics(connection, FACETS, parse_filters(connection, **filters))
        return {"theses": found.theses} | {
            facet: {row.name if facet == "grantor" and row.key else row.code: row.theses for row in rows}
            for facet, rows in found.tables.items()
        }


@pytest.fixture
def shelf(store, tmp_path):
    return Shelf(store, tmp_path)
