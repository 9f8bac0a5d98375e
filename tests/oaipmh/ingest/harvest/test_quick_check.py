"""A source with nothing new gets one request, and one for its sets, and nothing leaks or is lost by that."""

import pytest

from tests.support.repository import DAY, Reply, dc, on

SECRET = "涉密学位论文"


def verbs_of_harvest(hub, repository, **options):
    repository.requests.clear()
    hub.harvest(**options)
    return [request.verb for request in repository.requests]


def let_days_pass(hub, monkeypatch, days):
    now = hub.store.now() + int(days * DAY)
    monkeypatch.setattr(hub.store, "now", lambda: now)


@pytest.mark.parametrize("days_only", [False, True])
@pytest.mark.parametrize("overlap", [0, 14 * 3600])
def test_a_source_with_nothing_new_is_asked_only_for_changes_and_sets(hub, repository, days_only, overlap):
    repository.days_only = days_only
    repository.put("oai:test:a", dc(title="A"), sets=["math"])
    repository.delete("oai:test:3")
    hub.set(overlap=overlap)
    hub.harvest()
    for _ in range(2):
        assert verbs_of_harvest(hub, repository) == ["ListRecords", "ListSets"]


@pytest.mark.parametrize("cause", ["age", "settings", "full", "failure", "clock"])
def test_the_source_is_asked_again(hub, repository, monkeypatch, cause):
    hub.harvest()
    if cause == "age":
        let_days_pass(hub, monkeypatch, 3.1)
    elif cause == "settings":
        hub.configure(headers={"X-Key": "new"})
    elif cause == "failure":
        repository.faults.append(on(Reply(status=500), times=1))
    elif cause == "clock":
        repository.now -= 30 * DAY
    verbs = verbs_of_harvest(hub, repository, full=cause == "full")
    assert {"Identify", "ListMetadataFormats", "ListSets"} <= set(verbs)


def test_a_record_is_not_served_by_the_remembered_name_of_its_set(hub, repository):
    repository.put("oai:test:a", dc(title="A"), sets=["c1"])
    hub.harvest()
    repository.sets["c1"] = repository.sets["c2"] = SECRET
    repository.put("oai:test:b", dc(title="B"), sets=["c2"])
    hub.harvest()
    assert not {"A", "B"} & set(hub.titles().values())
    # From now on a record may join a secret set without any other change.
    assert "ListSets" in verbs_of_harvest(hub, repository)


def test_a_source_without_sets_is_asked_for_them_again_the_next_night(hub, repository, monkeypatch):
    hub.harvest()
    assert verbs_of_harvest(hub, repository) == ["ListRecords"]
    let_days_pass(hub, monkeypatch, 1)
    assert verbs_of_harvest(hub, repository) == ["ListRecords", "ListSets"]
    repository.faults.append(on(Reply(status=500), verb="ListSets", times=1))
    assert "Identify" in verbs_of_harvest(hub, repository)


@pytest.mark.parametrize("earlier_name", ["Mathematics", SECRET, None])
def test_the_next_night_withholds_a_record_whose_set_is_now_secret_though_no_datestamp_moved(
    hub, repository, monkeypatch, earlier_name
):
    """The set is renamed, or the record joins a secret set, or a source without sets makes its first."""
    repository.sets.clear()
    if earlier_name:
        repository.sets["c1"] = earlier_name
    old = "2001-01-01T00:00:00Z"
    repository.put("oai:test:a", dc(title="A"), sets=["c1"] if earlier_name == "Mathematics" else [], datestamp=old)
    hub.harvest()
    assert "A" in hub.titles().values()
    repository.put("oai:test:a", dc(title="A"), sets=["c1"], datestamp=old)
    repository.sets["c1"] = SECRET
    let_days_pass(hub, monkeypatch, 0.1)
    hub.harvest()
    assert "A" not in hub.titles().values()


def test_a_secret_set_that_is_made_during_a_run_is_read_before_its_record_is_stored(hub, repository):
    def make_set(*_):
        repository.sets["c2"] = SECRET
        repository.put("oai:test:24", dc(title="B"), sets=["c2"])

    repository.faults.append(on(make_set, page=1, times=1))
    hub.harvest()
    assert "oai:test:24" in hub.entries()
    assert len(hub.titles()) == 24


def test_a_change_is_not_lost_while_the_source_wrongly_says_that_it_has_none(hub, repository):
    hub.harvest()
    repository.put("oai:test:a", dc(title="A"))
    repository.now += 2 * DAY
    repository.faults.append(on(repository.error("noRecordsMatch"), times=1))
    assert (hub.harvest().added, hub.harvest().added) == (0, 1)


def test_held_deletions_are_checked_again_by_every_run(hub, repository):
    hub.harvest()
    kept = dict(repository.records)
    for number in range(20):
        del repository.records[f"oai:test:{number}"]
    hub.harvest(full=True)
    assert "ListIdentifiers" in verbs_of_harvest(hub, repository)
    repository.records.update(kept)
    hub.harvest()
    assert verbs_of_harvest(hub, repository) == ["ListRecords"]
