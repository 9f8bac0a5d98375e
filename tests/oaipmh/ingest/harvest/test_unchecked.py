"""Sources that fail to give something in which a secrecy mark may be."""

import re
import shlex

import pytest

from tests.support.harvesting import both, etdms
from tests.support.repository import DAY, Reply, dc, on, replacing

SECRET = "涉密学位论文"
NAMES, MEMBERS, OAI_DC = "set names unknown", "set members unknown", "oai_dc unknown"
EACH_WORDING = pytest.mark.parametrize("wording", [NAMES, MEMBERS, OAI_DC])


def fail(repository, wording, reply):
    """The source fails to give what the wording names."""
    is_struck = {
        NAMES: lambda request: request.verb == "ListSets",
        MEMBERS: lambda request: "set" in request.query,
        OAI_DC: lambda request: "oai_dc" in request.path,
    }[wording]
    repository.faults = [lambda request, _: reply if is_struck(request) else None]


def fill(repository, wording):
    """Rich 1 is public. Rich 2 is classified, and only what the wording names shows it."""
    repository.put("1", both(1), ["all"])
    if wording == OAI_DC:
        repository.put("2", both(2, rights="密级：机密"), ["all"])
    else:
        repository.put("2", both(2), ["all", "s1"])
        repository.sets["s1"], repository.names_only_asked_set = SECRET, wording == MEMBERS


def exported(north):
    """Deleted headers too, which show that a record was served once."""
    return len(north.oaihub("export", "--to", "jsonl").stdout.splitlines())


@pytest.mark.slow
@EACH_WORDING
@pytest.mark.parametrize("status", [403, 500])
def test_records_are_doubtful_until_the_source_answers(north, clock, wording, status):
    fill(north.repository, wording)
    fail(north.repository, wording, Reply(status=status))
    north.add()
    assert north.harvest()["added"] == 2
    clock.now += 30 * DAY
    north.harvest()
    north.oaihub("reprocess", "north")
    assert (exported(north), north.status()["unchecked"]) == (0, {wording: 2})
    north.repository.faults.clear()
    north.harvest()
    assert (north.titles(), exported(north), north.status()["unchecked"]) == (["Rich 1"], 1, {})
    north.harvest()
    assert any("from" in request.query for request in north.repository.asked("ListRecords"))


@EACH_WORDING
@pytest.mark.usefixtures("database")
def test_the_run_and_status_give_the_command_that_releases_them_now_and_later(north, wording):
    fill(north.repository, wording)
    fail(north.repository, wording, Reply(status=403))
    north.add()
    for command in (["harvest"], ["status"], ["status", "north"]):
        said = north.oaihub(*command).stdout
        (release,) = set(re.findall(r"withheld as doubtful: 2, because .*`oaihub (release .*)`", said))
    north.oaihub(*shlex.split(release))
    north.repository.put("3", both(3), ["all"])
    assert all(problem["kind"] != "unchecked" for problem in north.harvest()["problems"])
    assert north.titles() == ["Rich 1", "Rich 2", "Rich 3"]
    north.repository.faults.clear()
    north.harvest()
    assert north.titles() == ["Rich 1", "Rich 3"]


@pytest.mark.parametrize("wording", [NAMES, OAI_DC])
@pytest.mark.parametrize("code", ["badVerb", "cannotDisseminateFormat", None])
def test_a_source_that_says_it_has_no_such_thing_is_served(north, wording, code):
    north.repository.put("1", both(1), ["all"])
    fail(north.repository, wording, north.repository.error(code) if code else Reply(status=404))
    north.add()
    north.harvest()
    assert north.titles() == ["Rich 1"]


@pytest.mark.parametrize("status", [404, 500])
def test_only_records_that_may_be_in_sets_of_unknown_name_are_doubtful(north, status):
    repository = north.repository
    repository.put("1", both(1), ["old"])
    north.add()
    north.harvest()
    for number, sets in [(2, ["old"]), (3, []), (4, ["old", "new"])]:
        repository.put(str(number), both(number), sets)
    repository.faults.append(on(Reply(status=status), "ListSets"))
    north.harvest("--full")
    assert (north.titles(), north.status()["unchecked"]) == (["Rich 1", "Rich 2"], {NAMES: 2})


@pytest.mark.parametrize(("status", "options"), [(500, []), (403, []), (500, ["--set", "all"])])
def test_headers_that_omit_sets_do_not_hide_a_new_secret_set_while_names_fail(north, status, options):
    north.repository.names_only_asked_set = True
    north.repository.put("1", both(1), ["all"])
    north.add(*options)
    north.harvest()
    fill(north.repository, MEMBERS)
    del north.repository.records["1"]
    fail(north.repository, NAMES, Reply(status=status))
    north.harvest()
    assert (north.titles(), exported(north), north.status()["unchecked"]) == (["Rich 1"], 1, {NAMES: 1})


@pytest.mark.parametrize("status", [403, 500])
def test_a_secret_set_is_not_served_although_its_source_has_never_shown_a_set(north, status):
    north.repository.names_only_asked_set = True
    fill(north.repository, MEMBERS)
    fail(north.repository, NAMES, Reply(status=status))
    north.add()
    north.harvest()
    assert (exported(north), north.status()["unchecked"]) == (0, {NAMES: 2})
    north.repository.faults.clear()
    north.harvest()
    assert (north.titles(), exported(north)) == (["Rich 1"], 1)


def test_headers_that_name_one_secret_set_do_not_stand_in_for_another(north):
    repository = north.repository
    for number in (1, 2):
        repository.put(str(number), both(number), [f"s{number}"])
    repository.sets.update(s1=SECRET, s2="机密论文")
    fail(repository, MEMBERS, Reply(status=500))
    omit = replacing(b"</datestamp><setSpec>s2</setSpec>", b"</datestamp>")
    repository.faults.append(on(omit, verb=None))
    north.add()
    north.harvest()
    assert (exported(north), north.status()["unchecked"]) == (0, {MEMBERS: 1})


@pytest.mark.parametrize(("status", "titles"), [(None, ["Rich 1"]), (403, []), (500, [])])
def test_a_member_of_a_secret_set_that_is_in_one_format_only_is_withheld(north, status, titles):
    fill(north.repository, MEMBERS)
    north.repository.put("3", {"etd": etdms("Rich 3")}, ["s1"])
    if status:
        north.repository.faults.append(
            lambda request, _: Reply(status=status) if {"s1", "etd"} <= {*request.query.values()} else None
        )
    north.add()
    north.harvest()
    assert (north.titles(), exported(north)) == (titles, len(titles))


@pytest.mark.parametrize("status", [403, 404, 500])
def test_headers_that_name_a_secret_set_stand_in_for_its_list(north, status):
    north.repository.fill(12, ["all"])
    north.repository.put("member", dc(title="Member"), ["s1"])
    north.repository.sets["s1"] = SECRET
    fail(north.repository, MEMBERS, Reply(status=status))
    north.add()
    assert (north.harvest()["withheld"], len(north.titles()), exported(north)) == (1, 12, 12)


def test_a_secret_set_whose_list_is_not_found_and_that_no_header_names_makes_records_doubtful(north):
    fill(north.repository, MEMBERS)
    fail(north.repository, MEMBERS, Reply(status=404))
    north.add()
    north.harvest()
    assert (exported(north), north.status()["unchecked"]) == (0, {MEMBERS: 2})


@EACH_WORDING
def test_served_records_stay_as_they_are_for_a_week(north, clock, wording):
    repository = north.repository
    repository.put("1", both(1), ["all"])
    repository.put("2", both(2), ["all"])
    repository.sets["s1"] = SECRET
    fail(repository, wording, repository.error("noRecordsMatch") if wording == MEMBERS else Reply(status=404))
    north.add()
    north.harvest()
    fail(repository, wording, Reply(status=500))
    repository.put("2", both(22), ["all"])
    repository.put("3", both(3), ["all"])
    assert north.harvest("--full", expect="incomplete")["unreachable"] == 1
    assert (north.titles(), exported(north)) == (["Rich 1", "Rich 2"], 2)
    clock.now += 8 * DAY
    north.harvest()
    assert (north.titles(), north.status()["unchecked"]) == ([], {wording: 3})
    repository.faults.clear()
    north.harvest()
    assert north.titles() == ["Rich 1", "Rich 22", "Rich 3"]


def test_an_unchecked_record_does_not_withhold_its_copy(north):
    north.repository.put("1", dc(title="On knots", creator="Doe, Jane", date="2020", type="Doctoral thesis"), ["all"])
    north.oaihub("source", "add", "south", north.repository.url)
    north.harvest("south")
    north.add()
    fail(north.repository, NAMES, Reply(status=500))
    north.harvest("north")
    assert (north.titles(), north.status()["unchecked"]) == (["On knots"], {NAMES: 1})
