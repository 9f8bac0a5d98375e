"""Secrecy marks that are not in the record that is stored: in its oai_dc, and in the names of its sets."""

import pytest

from tests.support.harvesting import both, changes
from tests.support.repository import Reply, dc, on, replacing

MARK = {"rights": "密级：机密"}
SECRET = "涉密学位论文"
FORMATS = pytest.mark.parametrize("options", [(), ("--format", "etd")])


def ever_served(north):
    """A record that was served once stays as a deleted header."""
    return len(north.oaihub("export", "--to", "jsonl").stdout.splitlines())


@FORMATS
def test_a_mark_in_oai_dc_alone_withholds_from_the_start_until_the_source_removes_it(north, options):
    for number in range(25):
        north.repository.put(f"oai:test:{number}", both(number, **(MARK if number == 24 else {})))
    north.add(*options)
    assert north.harvest()["withheld"] == 1
    assert north.repository.asked("GetRecord") == []
    north.oaihub("reprocess", "north")
    north.harvest("--full")
    assert (ever_served(north), "Rich 24" in north.titles()) == (24, False)
    north.repository.put("oai:test:24", both(24))
    north.harvest()
    assert "Rich 24" in north.titles()


@FORMATS
def test_a_mark_is_found_if_only_the_list_of_oai_dc_shows_the_change(north, options):
    north.repository.put("x", both(1))
    north.add(*options)
    north.harvest()
    north.repository.put("x", both(1, **MARK))
    nothing = north.repository.error("noRecordsMatch")
    north.repository.faults.append(lambda request, _: nothing if request.query.get("metadataPrefix") == "etd" else None)
    north.harvest()
    assert north.titles() == []


@FORMATS
def test_a_record_that_is_marked_or_added_between_the_lists_is_never_served(north, options):
    repository = north.repository
    repository.put("changed", both(1))
    north.add(*options)

    def mark(request, reply):
        if request.query.get("metadataPrefix") == "oai_dc" and "added" not in repository.records:
            repository.put("changed", both(1, **MARK))
            repository.put("added", both(2, **MARK))

    repository.faults.append(mark)
    assert (north.harvest()["withheld"], ever_served(north)) == (2, 0)


@FORMATS
def test_a_record_whose_oai_dc_is_out_of_reach_or_damaged_and_marked_is_not_served(north, options):
    repository = north.repository
    repository.page_size = 1
    for number in range(4):
        repository.put(f"oai:test:{number}", both(number, **(MARK if number > 1 else {})))
    repository.faults.append(lambda _, reply: Reply(status=500) if b"Plain 2" in reply.body else None)
    repository.faults.append(replacing(b"Plain 3", b"</dc:creator>"))
    north.add(*options)
    run = north.harvest(expect="incomplete")
    assert (run["unreachable"], run["rejected"], ever_served(north)) == (1, 1, 2)


def fill_sets(repository, name):
    repository.put("open", dc(title="Open"), ["all"])
    repository.put("member", dc(title="Member"), ["all", "s1"], "2001-01-01T00:00:00Z")
    repository.sets["s1"] = name


@pytest.mark.parametrize("options", [(), ("--set", "all")])
@pytest.mark.parametrize("hidden", [False, True])
def test_members_of_a_secret_set_are_never_served_whatever_their_headers_name(north, hidden, options):
    fill_sets(north.repository, SECRET)
    north.repository.names_only_asked_set = hidden
    north.add(*options)
    north.harvest()
    north.oaihub("reprocess", "north")
    assert changes(north.harvest("--full")) == (0, 0, 0, 0)
    assert (north.titles(), ever_served(north)) == (["Open"], 1)


@pytest.mark.parametrize("hidden", [False, True])
def test_renaming_a_set_takes_effect_in_the_next_run(north, hidden):
    fill_sets(north.repository, "学位论文")
    north.repository.names_only_asked_set = hidden
    north.add()
    north.harvest()
    for name, titles in [(SECRET, ["Open"]), ("学位论文", ["Member", "Open"]), (SECRET, ["Open"])]:
        north.repository.sets["s1"] = name
        north.harvest()
        assert north.titles() == titles


def test_a_name_that_is_learnt_late_takes_effect_then_and_outlasts_later_failures(north):
    fill_sets(north.repository, SECRET)
    north.add()
    for faults in ([on(Reply(status=500), "ListSets")], [], [on(Reply(status=500), "ListSets")]):
        north.repository.faults = faults
        north.harvest()
    assert north.titles() == ["Open"]


def test_joining_and_leaving_a_secret_set_need_no_new_datestamp(north):
    fill_sets(north.repository, SECRET)
    records, north.repository.names_only_asked_set = north.repository.records, True
    north.add()
    north.harvest()
    records["open"].sets, records["member"].sets = ("s1",), ()
    north.harvest()
    assert north.titles() == ["Member"]


def test_a_secret_set_that_is_closed_to_us_keeps_its_known_members(north):
    fill_sets(north.repository, SECRET)
    north.repository.names_only_asked_set = True
    north.add()
    north.harvest()
    north.repository.faults.append(lambda request, _: Reply(status=403) if "set" in request.query else None)
    assert "secret set s1" in north.harvest("--full")["problems"][0]["message"]
    assert north.titles() == ["Open"]


def test_a_record_that_joins_a_secret_set_during_the_run_is_never_served(north):
    repository = north.repository
    repository.fill(12)
    repository.sets["s1"], repository.names_only_asked_set = SECRET, True
    north.add()
    repository.faults.append(on(lambda *_: repository.put("late", dc(title="Late"), ["s1"]), page=1, times=1))
    assert (north.harvest()["withheld"], ever_served(north)) == (1, 12)


@pytest.mark.parametrize(("options", "status"), [((), "incomplete"), (("--format", "etd"), "complete")])
@pytest.mark.parametrize("is_forbidden", [False, True])
def test_marks_are_fetched_one_by_one_if_the_list_of_oai_dc_is_refused(north, is_forbidden, options, status):
    repository = north.repository
    repository.put("x", both(1, **MARK))
    repository.put("y", both(2))
    repository.put("z", both(3), ["s1"])
    repository.sets["s1"] = SECRET
    refusal = Reply(status=403) if is_forbidden else repository.error("cannotDisseminateFormat")
    repository.faults.append(lambda request, _: refusal if request.query.get("metadataPrefix") == "oai_dc" else None)
    north.add(*options)
    north.harvest(expect=status)
    assert (north.titles(), ever_served(north)) == (["Rich 2"], 1)
