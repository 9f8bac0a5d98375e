"""The harvester as a library, with no store."""

import re

import pytest
from sickle import oaiexceptions

from harvester import Client, HarvestError, IncompleteList, Listing, Options
from tests.support.commands import ROOT
from tests.support.repository import DAY, Reply, dc, on, replacing


def test_the_example_in_the_docs_works_as_written(repository, capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/harvesting.md").read_text(encoding="utf-8"), re.S)[1]
    repository.delete("oai:test:0")
    repository.faults += [replacing(b"Thesis 1<", b"R&D<"), replacing(b"Thesis 2<", b"</a><")]
    exec(example.replace("https://repository.example.edu/oai", repository.url))
    lines = capsys.readouterr().out.splitlines()
    assert (len(lines), lines[0]) == (24, "oai:test:1 R&D")
    assert any(line.startswith("oai:test:2 cannot be read") for line in lines)


def test_a_listing_gives_all_it_can_and_then_names_what_it_could_not(repository):
    repository.faults += [on(Reply(status=500), page=3), on(Reply(status=500), "GetRecord")]
    repository.honours_dates, given = False, []
    with Client(repository.url, Options(retries=0)) as client, pytest.raises(IncompleteList, match="oai:test:24"):
        given.extend(Listing(client))
    assert len(given) == 20


def test_a_listing_resumes_from_a_checkpoint_and_the_next_brings_the_changes(repository):
    with Client(repository.url) as client:
        batch = next(Listing(client).batches())
        resumed = Listing(client, checkpoint=batch.checkpoint, seen=[item.identifier for item in batch.items])
        assert [item.identifier for item in [*batch.items, *resumed]] == list(repository.records)
        repository.now += DAY
        repository.put("new", dc(title="New"))
        assert [item.identifier for item in Listing(client, since=resumed.next_since)] == ["oai:test:24", "new"]


def test_the_verbs_and_exceptions_of_sickle_still_work(repository):
    repository.fill(1, ["math"])
    repository.faults.append(replacing(b"Thesis 1<", b"R&D<"))
    with Client(repository.url) as client:
        assert client.Identify().repositoryName == "Test repository"
        assert [each.metadataPrefix for each in client.ListMetadataFormats()] == ["oai_dc"]
        assert [each.setSpec for each in client.ListSets()] == ["math"]
        assert len(list(client.ListIdentifiers(metadataPrefix="oai_dc"))) == 26
        assert len(list(client.ListRecords(metadataPrefix="oai_dc"))) == 26
        assert client.GetRecord(identifier="oai:test:1", metadataPrefix="oai_dc").metadata["title"] == ["R&D"]
        with pytest.raises(oaiexceptions.IdDoesNotExist):
            client.GetRecord(identifier="none", metadataPrefix="oai_dc")
        repository.faults.append(replacing(b"Thesis 2<", b"</a><"))
        with pytest.raises(HarvestError, match="oai:test:2"):
            list(client.ListRecords(metadataPrefix="oai_dc"))
