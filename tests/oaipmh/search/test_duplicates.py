import gzip
from collections import defaultdict
from itertools import combinations

import pytest

from oaipmh.change_repository_id import change_repository_id
from oaipmh.errors import UsageError
from oaipmh.imports.importer import import_files
from oaipmh.search import duplicates
from oaipmh.search.indexer import catch_up, rebuild
from oaipmh.store.catalogue import queries
from oaipmh.store.catalogue.duplicates import MAX_RECORDS_PER_KEY
from tests.support.shelf import full, short, thesis

SECRET = {"rights": "密级：机密"}


def listed(shelf, standing="doubtful"):
    pairs, total = duplicates.queue(shelf.store, standing)
    assert total == len(pairs)
    return [f"{short(pair.one)} {short(pair.other)}" for pair in pairs]


def decide(shelf, one, other, same):
    duplicates.decide(shelf.store, full(one), full(other), same)


def test_a_sure_copy_is_grouped_whichever_of_them_matches(shelf):
    shelf.put({"north/1": thesis("催化"), "south/1": thesis("催化", subject="沸石")})
    assert shelf.find("催化") == listed(shelf, "sure") == ["north/1 south/1"]
    assert shelf.find("沸石") == shelf.find(source="south") == ["south/1 north/1"]


@pytest.mark.usefixtures("database")
def test_a_doubtful_pair_stays_apart_until_it_is_decided(shelf):
    shelf.put({"north/1": thesis("催化"), "south/1": thesis("催化", date=[])})
    assert (listed(shelf), shelf.counts()["theses"]) == (["north/1 south/1"], 2)
    decide(shelf, "south/1", "north/1", True)
    assert (listed(shelf), shelf.counts()["year"]) == ([], {"2020": 1})
    decide(shelf, "north/1", "south/1", False)
    assert (listed(shelf), listed(shelf, "decided"), shelf.counts()["theses"]) == ([], ["north/1 south/1"], 2)
    decide(shelf, "north/1", "south/1", None)
    assert listed(shelf) == ["north/1 south/1"]


def test_records_decided_to_differ_are_not_joined_through_a_third(shelf):
    shelf.put({name: thesis("催化") for name in ("north/1", "south/1", "west/1")})
    decide(shelf, "north/1", "west/1", False)
    assert shelf.find("催化") == ["north/1 south/1", "west/1"]


@pytest.mark.usefixtures("database")
def test_decisions_outlast_a_rebuild_an_edit_and_new_identifiers(shelf):
    shelf.put({"north/1": thesis("催化"), "south/1": thesis("催化"), "west/1": thesis("沸石")})
    decide(shelf, "north/1", "south/1", False)
    decide(shelf, "south/1", "west/1", True)
    shelf.put({"west/1": thesis("沸石催化")})
    change_repository_id(shelf.store, "theses.example")
    for renew in (catch_up, rebuild):
        renew(shelf.store)
        assert (shelf.find(), shelf.counts()["theses"]) == (["north/1", "south/1 west/1"], 2)


def test_only_two_stored_records_can_be_decided_on(shelf):
    shelf.put({"north/1": thesis("催化")})
    for other, message in (("north/1", "same record"), ("north/2", "no record")):
        with pytest.raises(UsageError, match=message):
            decide(shelf, "north/1", other, True)


def test_a_key_that_a_crowd_shares_makes_a_bounded_number_of_pairs(shelf):
    shelf.put({f"north/{n}": thesis("Untitled", date=[]) for n in range(3 * MAX_RECORDS_PER_KEY)})
    assert duplicates.queue(shelf.store)[1] == MAX_RECORDS_PER_KEY * (MAX_RECORDS_PER_KEY - 1) // 2


def test_a_copy_that_an_operator_joined_is_withheld_when_the_other_is_classified(shelf):
    shelf.put({"north/1": thesis("雷达"), "south/1": thesis("Radar", "Zhang, Wei")})
    decide(shelf, "north/1", "south/1", True)
    shelf.put({"north/1": thesis("雷达", **SECRET)})
    assert (shelf.find(), listed(shelf, "decided")) == ([], [])


@pytest.mark.slow
def test_albertas_three_lists_match_by_handle_and_title_but_not_by_oai_identifier(store, shared, tmp_path):
    for number, path in enumerate(sorted((shared / "real/oai/era.library.ualberta.ca").glob("*ListRecords*"))):
        (tmp_path / "list.xml").write_bytes(gzip.decompress(path.read_bytes()))
        import_files(store, f"list{number}", [tmp_path / "list.xml"])
    catch_up(store)
    with store.read() as connection:
        copies = queries.served_records(connection, range(2000)).values()

    def sharing(values_of):
        holders = defaultdict(list)
        for copy in copies:
            for value in set(values_of(copy)):
                holders[value].append(copy.item_id)
        return {pair for ids in holders.values() for pair in combinations(sorted(ids), 2)}

    sure, doubtful = (duplicates.queue(store, standing, limit=100)[0] for standing in ("sure", "doubtful"))
    by_handle = sharing(lambda copy: [value for value in copy.record.values("identifier") if "handle.net" in value])
    by_oai_identifier = sharing(lambda copy: [copy.identifier.partition("/")[2]])
    assert {(pair.one.item_id, pair.other.item_id) for pair in sure} == by_handle
    assert len(by_handle) == 8
    assert sum(pair.one.year is None for pair in doubtful) == len(doubtful) == 14
    assert len(by_oai_identifier) == 9
    assert not by_oai_identifier & {(pair.one.item_id, pair.other.item_id) for pair in sure + doubtful}
