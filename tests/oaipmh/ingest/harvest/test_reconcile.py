"""Deletions, whether or not the source reports them."""

import pytest

from tests.support.hub import said
from tests.support.repository import Reply, dc, on


def vanish(repository, count):
    return {number: repository.records.pop(f"oai:test:{number}") for number in range(count)}


def test_a_deleted_record_may_return(hub, repository):
    hub.harvest()
    identifier = hub.entries()["oai:test:3"].identifier
    repository.delete("oai:test:3")
    assert hub.harvest().deleted == 1
    assert "oai:test:3" not in hub.titles()
    repository.put("oai:test:3", repository.records["oai:test:3"].metadata)
    assert hub.harvest().added == 1
    assert (hub.titles(), hub.entries()["oai:test:3"].identifier) == (repository.titles(), identifier)


def test_a_deletion_of_a_record_that_we_never_had_serves_nothing(hub, repository):
    repository.delete("oai:test:3")
    hub.harvest()
    assert "oai:test:3" not in hub.entries()


def test_vanished_records_are_deleted_by_a_full_listing_alone(hub, repository):
    hub.harvest()
    vanish(repository, 3)
    assert hub.harvest().deleted == 0
    assert hub.harvest(full=True).deleted == 3
    assert hub.titles() == repository.titles()


def test_a_record_that_a_list_skips_and_get_record_gives_is_kept(hub, repository):
    hub.harvest()
    skipped = vanish(repository, 1)[0]
    repository.faults.append(on(lambda *_: repository.records.update({skipped.identifier: skipped}), page=3))
    assert hub.harvest(full=True).deleted == 0
    assert len(hub.titles()) == 25


def test_an_absence_that_get_record_cannot_confirm_deletes_nothing(hub, repository):
    hub.harvest()
    vanish(repository, 1)
    repository.faults.append(on(Reply(status=500), "GetRecord"))
    assert hub.harvest("incomplete", full=True).deleted == 0
    repository.faults.clear()
    assert hub.harvest(full=True).deleted == 1
    assert hub.unstored() == {}


@pytest.mark.parametrize(
    ("total", "gone", "held"), [(25, 10, 0), (25, 11, 11), (25, 25, 25), (60, 12, 0), (60, 13, 13)]
)
def test_more_than_a_fifth_and_more_than_ten_are_held(hub, repository, total, gone, held):
    repository.fill(total - 25)
    hub.harvest()
    vanish(repository, gone)
    run = hub.harvest(full=True)
    assert (run.deleted, hub.status().held, len(hub.titles())) == (gone - held, held, total - gone + held)
    assert ("approve-deletions north" in said(run)) == bool(held)


def test_held_deletions_are_shown_first_and_made_on_approval(hub, repository, oaihub):
    hub.harvest()
    vanish(repository, 15)
    hub.harvest(full=True)
    assert "15 deletions are held" in oaihub("status").stdout
    assert "oai:test:14\tThesis 14" in oaihub("source", "approve-deletions", "north", input="n\n", status=1).stdout
    assert len(hub.titles()) == 25
    oaihub("source", "approve-deletions", "north", input="y\n")
    assert hub.titles() == repository.titles()


def test_held_records_that_come_back_are_released(hub, repository):
    hub.harvest()
    gone = vanish(repository, 15)
    hub.harvest(full=True)
    repository.records |= {record.identifier: record for record in gone.values()}
    assert hub.harvest().deleted == 0
    assert (hub.status().held, len(hub.titles())) == (0, 25)


def test_deletions_that_the_source_reports_are_never_held(hub, repository):
    hub.harvest()
    for identifier in repository.records:
        repository.delete(identifier)
    assert hub.harvest().deleted == 25


def test_a_record_that_left_the_chosen_set_is_deleted(hub, repository):
    repository.fill(2, ["theses"])
    hub.configure(sets=("theses",))
    hub.harvest()
    repository.put("oai:test:25", dc(title="Moved"), ["books"])
    hub.harvest(full=True)
    assert list(hub.titles()) == ["oai:test:26"]
