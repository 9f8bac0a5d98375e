"""Captures of real repositories, replayed on loopback.

By default one in eight of the lists, and the first records served from each. With FULL_SIZE=1, all of both.
"""

import csv
import gzip
import json
import os
from collections import Counter

import pytest
from lxml import etree

import metadata_formats
from harvester import Client, ProtocolError
from harvester.repair import parse_strict
from oaipmh.store import withheld_lists
from tests.support.hub import Hub
from tests.support.provider import error_of
from tests.support.repository import Record, Reply, Repository, on

pytestmark = pytest.mark.slow

FULL_SIZE = bool(os.environ.get("FULL_SIZE"))
STRIDE = 1 if FULL_SIZE else 8


@pytest.fixture(scope="module")
def captures(shared):
    with (shared / "real/oai/MANIFEST.tsv").open(encoding="utf-8") as manifest:
        rows = list(csv.DictReader(manifest, delimiter="\t", quoting=csv.QUOTE_NONE))
    for row in rows:
        row["file"] = shared / "real/oai" / row["path"]
    return rows


def body_of(row):
    data = row["file"].read_bytes()
    return gzip.decompress(data) if row["path"].endswith(".gz") else data


def is_readable(row, root):
    roots = root.xpath("//*[local-name()='header']/../*[local-name()='metadata']/*[1]")
    return row["metadataPrefix"] == "oai_dc" or any(map(metadata_formats.is_record, roots[:3]))


def replay(repository, body, headers=()):
    """The capture is the list's first page, and an empty page ends it. Its headers answer ListIdentifiers."""
    repository.records = {header.identifier: header for header in headers}
    end = repository.envelope("<ListRecords><resumptionToken/></ListRecords>")
    page = Reply(body.replace(b"GetRecord>", b"ListRecords>").replace(b"<GetRecord ", b"<ListRecords "))
    repository.faults = [on(lambda request, _: end if "resumptionToken" in request.arguments else page)]


def headers_in(root):
    return [
        Record(
            header.findtext("{*}identifier").strip(),
            header.findtext("{*}datestamp", "").strip(),
            {"oai_dc": ""},
            deleted=header.get("status") == "deleted",
        )
        for header in root.iterfind("*/{*}record/{*}header")
    ]


def assert_none_withheld(store):
    """These repositories publish their records, so any mark or doubt that we find in them is a false alarm."""
    with store.read() as connection:
        for kind in ("doubtful", "copies"):
            assert withheld_lists.page(connection, kind, None, 0, 20) == []


def assert_served_validly(provider, sources):
    """The provider validates each response that it is asked for."""
    served = Counter()
    for prefix in metadata_formats.FORMATS:
        for selection in [{}] if FULL_SIZE else [{"set": f"source:{name}"} for name in sources]:
            for page in provider.pages("ListRecords", prefix, **selection):
                assert error_of(page) in (None, "noRecordsMatch")
                served[prefix] += len(page.findall("*/{*}record/{*}metadata"))
                if selection:
                    break
    assert all(served[prefix] for prefix in ("oai_dc", "basic", "thesis", "oai_etdms", "qdc"))
    print("served and valid:", dict(served))


def test_every_real_response_is_harvested_whole_and_served_validly(captures, provider):
    totals, sources = Counter(), []
    with Repository(page_size=1000) as repository:
        for number, row in enumerate(captures[::STRIDE]):
            if row["verb"] not in ("ListRecords", "GetRecord") or row["well_formed"] != "yes" or row["records"] == "0":
                continue
            if not is_readable(row, root := parse_strict(body_of(row))):
                continue
            replay(repository, body_of(row), headers := headers_in(root))
            hub = Hub(provider.store, repository.url, f"s{number}", format="oai_dc")
            run = hub.harvest()
            repeats = len(headers) - len(repository.records)
            assert run.records + repeats == int(row["records"]), row["path"]
            assert run.deleted == int(row["deleted"]), row["path"]
            assert (run.withheld, sum(entry.live for entry in hub.entries().values())) == (0, run.added), row["path"]
            for name, rejection in hub.unstored().items():
                texts = root.xpath(
                    "//*[*/*[local-name()='identifier']=$name]/*[local-name()='metadata']//text()", name=name
                )
                assert not "".join(texts).strip(), (row["path"], rejection)
            totals.update(files=1, added=run.added, deleted=run.deleted, rejected=run.rejected, repeats=repeats)
            sources.append(hub.name)
    print("harvested:", dict(totals))
    assert totals["files"] >= 130 // STRIDE
    assert_none_withheld(provider.store)
    assert_served_validly(provider, sources)


def test_real_records_without_an_envelope_are_imported(captures, provider, oaihub):
    totals = Counter()
    for number, row in enumerate(captures):
        if row["verb"] == "(records only)" and is_readable(row, etree.fromstring(body_of(row))):
            (run,) = json.loads(oaihub("import", row["file"], "--source", f"s{number}", "--json").stdout)
            assert (run["added"] + run["deleted"], run["deleted"]) == (int(row["records"]), int(row["deleted"]))
            assert run["withheld"] == 0, row["path"]
            totals[f"s{number}"] = run["added"]
    print("imported:", len(totals), "files,", totals.total(), "records")
    assert len(totals) >= 25
    assert_none_withheld(provider.store)
    assert_served_validly(provider, list(totals)[::4])


def test_the_malformed_page_of_maxwell_gives_its_five_records(captures, hub, repository):
    (row,) = [row for row in captures if row["path"].startswith("maxwell")]
    replay(repository, body_of(row))
    run = hub.harvest()
    assert (run.added, run.rejected, sum(entry.live for entry in hub.entries().values())) == (5, 0, 5)
    assert run.repaired
    assert_none_withheld(hub.store)


def test_the_422_replies_of_zenodo_are_oai_errors(captures, repository):
    rows = [row for row in captures if row["http_status"] == "422"]
    assert len(rows) == 4
    with Client(repository.url) as client:
        for row in rows:
            repository.faults = [on(Reply(body_of(row), 422, {"Retry-After": "60"}), verb=None)]
            with pytest.raises(ProtocolError) as raised:
                client.request({"verb": row["verb"]})
            assert f"OAI error: {raised.value.code};" in row["remarks"]
    assert len(repository.requests) == 4
