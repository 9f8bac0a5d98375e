"""Sources whose sets overlap, whose tokens forget what was asked for, or that list only by set."""

import json
import subprocess
import sys

import pytest

from tests.support.harvesting import QUICK, both, changes
from tests.support.repository import DAY, Reply, dc, on, replacing

BOTH_SETS = ("--set", "a", "--set", "b")
ONE_STAMP = pytest.mark.parametrize("step", [DAY, 0])


def fill(repository, step=DAY, metadata=lambda number: dc(title=f"Thesis {number}")):
    repository.step = step
    for number in range(25):
        repository.put(f"oai:test:{number}", metadata(number), ["ab"[number % 2]])
    repository.now += DAY


def forgetting(repository, **defaults):
    """Tokens lose these arguments. A request that repeats them is refused, as the protocol says."""

    def forget(request, reply):
        for token, (query, *rest) in repository.tokens.items():
            repository.tokens[token] = (query | defaults, *rest)
        return (
            repository.error("badArgument")
            if "resumptionToken" in request.arguments and len(request.arguments) > 2
            else None
        )

    repository.faults.append(forget)


@ONE_STAMP
@pytest.mark.parametrize("options", [(), ("--format", "etd")])
def test_records_keep_their_format_when_a_token_loses_it(north, step, options):
    fill(north.repository, step, both)
    forgetting(north.repository, metadataPrefix="oai_dc")
    north.add(*options)
    north.harvest()
    assert north.titles() == sorted(f"Rich {number}" for number in range(25))


@ONE_STAMP
@pytest.mark.parametrize("declares_size", [True, False])
def test_a_token_that_loses_the_set_brings_no_record_of_another(north, step, declares_size):
    fill(north.repository, step)
    north.repository.declares_size = declares_size
    forgetting(north.repository, set=None)
    north.add("--set", "a")
    north.harvest()
    assert north.titles() == sorted(f"Thesis {number}" for number in range(0, 25, 2))


@pytest.mark.parametrize("options", [(), ("--set", "a")])
def test_a_source_that_ignores_the_set_is_judged_by_its_headers(north, options):
    repository = north.repository
    fill(repository)
    repository.sets["b"] = "学位论文" if options else "涉密学位论文"

    def ignore(request, reply):
        return repository.answer(request) if request.arguments.pop("set", None) else None

    repository.faults.append(ignore)
    north.add(*options)
    north.harvest()
    assert north.titles() == sorted(f"Thesis {number}" for number in range(0, 25, 2))


@ONE_STAMP
def test_members_whose_headers_name_only_a_collection_of_the_set_are_kept(north, step):
    fill(north.repository, step)
    header = b"oai:test:8</identifier>"

    def rename(request, reply):
        before, found, rest = reply.body.partition(header)
        return Reply(before + found + rest.replace(b"<setSpec>a<", b"<setSpec>collection<", 1))

    north.repository.faults.append(rename)
    north.add("--set", "a")
    assert north.harvest()["added"] == 13


@pytest.mark.parametrize("refusal", ["badArgument", "badResumptionToken", 400, 500])
@pytest.mark.parametrize("needed", ["metadataPrefix", "set"])
def test_a_token_that_needs_further_arguments_is_sent_them(north, refusal, needed):
    repository = north.repository
    fill(repository, step=0)
    reply = Reply(status=refusal) if isinstance(refusal, int) else repository.error(refusal)
    repository.faults.append(lambda request, _: reply if request.page > 1 and needed not in request.arguments else None)
    north.add("--set", "a")
    assert north.harvest()["added"] == 13
    assert repository.asked("GetRecord") == []


@pytest.mark.parametrize("code", ["noRecordsMatch", "badArgument"])
def test_a_source_that_lists_only_by_set_is_harvested_by_its_sets(north, oaihub, code):
    repository = north.repository
    fill(repository, metadata=both)
    refusal = repository.error(code)
    repository.faults.append(lambda request, _: refusal if request.page and "set" not in request.query else None)
    assert json.loads(oaihub("check", repository.url, "--json", env=QUICK).stdout)["sample"]["records"] == 13
    north.add()
    north.harvest()
    assert north.titles() == sorted(f"Rich {number}" for number in range(25))
    repository.put("changed", both(30), ["a"])
    repository.put("in a new set", both(31), ["c"], "2001-01-01T00:00:00Z")
    assert changes(north.harvest()) == (2, 0, 0, 0)
    repository.faults.clear()
    repository.put("in no set", both(32), [], "2001-01-01T00:00:00Z")
    assert changes(north.harvest()) == (1, 0, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("left", ["a", "b"])
@pytest.mark.parametrize("stored_first", [False, True])
@pytest.mark.parametrize("metadata", [dc(title="Rich 1"), both(1)], ids=["plain", "rich"])
def test_a_deleted_header_in_one_set_spares_a_record_that_is_live_in_another(north, left, stored_first, metadata):
    repository = north.repository
    repository.put("x", metadata, ["a", "b"], "2001-01-01T00:00:00Z")
    north.add(*BOTH_SETS)
    if stored_first:
        north.harvest()
    repository.records["x"].sets = tuple({"a", "b"} - {left})
    repository.put("x", metadata, [left], key="tombstone")
    repository.delete("tombstone")
    for options in [(), ("--full",)]:
        assert north.harvest(*options)["deleted"] == 0
        assert north.titles() == ["Rich 1"]
    repository.delete("x")
    north.harvest()
    assert north.titles() == []


@pytest.mark.parametrize("rich", [False, True])
def test_a_record_has_the_evidence_of_all_its_sets_and_no_later_run_moves_it(clock, north, rich):
    repository = north.repository
    repository.names_only_asked_set = True
    plain = dc(title="论纽结", type="博士论文")
    for number, sets in enumerate([["a", "b"], ["a", "c"], ["c", "b"]] * 5):
        repository.put(f"oai:test:{number}", both(number) if rich else plain, sets)
    repository.sets |= {"a": "数学系", "b": "学位论文", "c": "2020届"}
    north.add(*BOTH_SETS, "--set", "c")
    run = north.harvest()
    assert (run["added"], run["updated"]) == (15, 0)
    before = north.served()
    assert sum("discipline:07:0701" in each["sets"] for each in before) == 10
    for options, days in [((), 1), (("--full",), 1), ((), 40)]:
        clock.now += days * DAY
        north.harvest(*options)
    repository.faults.append(
        lambda request, _: (
            Reply(status=500) if request.verb == "ListRecords" and request.query.get("set") == "a" else None
        )
    )
    north.harvest("--full")
    north.oaihub("reprocess", "north")
    assert north.served() == before


def test_a_set_that_fails_does_not_keep_the_records_of_the_others_out(north):
    fill(north.repository)
    north.repository.faults.append(on(lambda request, _: Reply(status=403) if request.query["set"] == "b" else None))
    north.add(*BOTH_SETS)
    assert north.harvest(expect="incomplete")["added"] == 13
    north.repository.faults.clear()
    assert changes(north.harvest()) == (12, 0, 0, 0)


@pytest.mark.parametrize(
    ("number", "options", "live"),
    [(40, (), 25), (41, BOTH_SETS, 25), (42, (), 25), (43, (), 25), (44, ("--set", "a"), 13)],
)
def test_the_shared_repositories_with_one_bad_habit_are_harvested_rightly(shared, north, number, options, live):
    (script,) = (shared / "cases/inputs").glob(f"{number}-*.py")
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as server:
        try:
            north.oaihub("source", "add", "north", server.stdout.readline().strip(), *options)
            north.harvest()
            assert changes(north.harvest("--full"))[:3] == (0, 0, 0)
        finally:
            server.kill()
    served = north.served()
    assert len(served) == live
    assert number != 40 or all("level:doctoral" in each["sets"] for each in served)


def test_a_source_that_crashes_unless_a_set_is_named_is_listed_by_set(north):
    north.repository.fill(3, ["a"])
    north.repository.faults.append(
        lambda request, _: Reply(status=500) if request.query and "set" not in request.query else None
    )
    assert "only by set" in north.oaihub("check", north.repository.url, env=QUICK).stdout
    north.add()
    assert [north.harvest()["added"], north.harvest()["added"]] == [3, 0]


def test_list_sets_is_stopped_soon_if_it_repeats_a_page(north):
    north.repository.fill(3, ["a"])
    endless = replacing(b"</ListSets>", b"<resumptionToken>again</resumptionToken></ListSets>")
    north.repository.faults.append(on(endless, "ListSets"))
    north.add()
    assert north.harvest()["added"] == 3
    assert len(north.repository.asked("ListSets")) < 10


@pytest.mark.parametrize("honours_dates", [True, False])
def test_a_record_that_leaves_the_chosen_set_is_deleted_though_get_record_names_no_sets(north, honours_dates):
    repository = north.repository
    repository.fill(3, ["theses"])
    repository.names_only_asked_set, repository.honours_dates = True, honours_dates
    north.add("--set", "theses")
    north.harvest()
    repository.records["oai:test:1"].sets = ("articles",)
    assert north.harvest("--full")["deleted"] == 1
    assert north.titles() == ["Thesis 0", "Thesis 2"]
