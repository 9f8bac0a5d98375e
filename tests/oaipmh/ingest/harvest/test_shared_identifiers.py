"""Different theses, and versions of one thesis, under one identifier."""

import pytest

from tests.support.harvesting import changes, etdms, named_in, title_of
from tests.support.repository import DAY, Reply, dc, on

EARLY, LATE = "2001-01-01T00:00:00Z", "2020-09-30T00:00:00Z"
KNOTS = {"title": "论纽结的不变量", "creator": "张三"}
RICE = {"title": "水稻抗旱基因研究", "creator": "李四"}


def put_two(repository, first, second, datestamp=LATE, others=0):
    repository.put("x", first, datestamp=EARLY)
    repository.fill(others)
    repository.put("x", second, datestamp=datestamp, key="second")
    repository.now += 30 * DAY


def identities(north):
    return {title_of(each): (each["identifier"], each["datestamp"]) for each in north.served()}


@pytest.mark.slow
@pytest.mark.parametrize(("datestamp", "others"), [(EARLY, 0), (LATE, 0), (LATE, 14)])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (KNOTS, RICE),
        (KNOTS | {"type": "硕士论文"}, KNOTS | {"type": "博士论文"}),
        ({"title": "Study 1"}, {"title": "Study 17"}),
        (KNOTS, KNOTS | {"creator": "王五"}),
    ],
)
def test_both_theses_are_kept_and_named_and_stay_as_they_are(clock, north, first, second, datestamp, others):
    put_two(north.repository, dc(**first), dc(**second), datestamp, others)
    north.add()
    run = north.harvest()
    assert (run["added"], named_in(run)) == (2 + others, {"x"})
    before = north.served()
    north.repository.order = lambda record: (record.datestamp != LATE, record.identifier)
    for options, days in [((), 1), (("--full",), 1), ((), 40)]:
        clock.now += days * DAY
        assert changes(north.harvest(*options)) == (0, 0, 0, 0)
    north.oaihub("reprocess", "north")
    assert north.served() == before


def test_the_second_may_come_after_a_resume(north):
    put_two(north.repository, dc(**KNOTS), dc(**RICE), others=14)
    north.repository.faults.append(on(Reply(status=403), page=2, times=1))
    north.add()
    north.harvest(expect="incomplete")
    assert named_in(north.harvest()) == {"x"}
    assert {KNOTS["title"], RICE["title"]} < set(north.titles())


def test_the_second_may_come_in_a_later_run_and_each_then_changes_and_goes_alone(north):
    repository = north.repository
    repository.put("x", dc(**KNOTS), datestamp=EARLY)
    north.add()
    north.harvest()
    first = identities(north)
    repository.put("x", dc(**RICE), key="second")
    assert named_in(north.harvest()) == {"x"}
    repository.put("x", dc(**RICE, date="2020"), key="second")
    assert changes(north.harvest()) == (0, 1, 0, 0)
    assert identities(north).keys() == {KNOTS["title"], RICE["title"]}
    del repository.records["second"]
    assert north.harvest("--full")["deleted"] == 1
    assert identities(north) == first


def test_a_record_that_the_source_replaces_is_one_record(north):
    north.repository.put("x", dc(**KNOTS))
    north.add()
    north.harvest()
    north.repository.put("x", dc(**RICE))
    run = north.harvest()
    assert (changes(run), run["problems"], north.titles()) == ((0, 1, 0, 0), [], [RICE["title"]])


@pytest.mark.parametrize("others", [0, 14])
@pytest.mark.parametrize("change", [{"date": "2020"}, {"title": "论纽结的不变量（修订）"}, {"title": "纽结多项式"}])
def test_two_versions_are_one_record_which_no_full_run_changes(north, change, others):
    put_two(north.repository, dc(**KNOTS), dc(**KNOTS | change), others=others)
    north.add()
    north.harvest()
    assert changes(north.harvest("--full")) == (0, 0, 0, 0)
    assert [title for title in north.titles() if "纽结" in title] == [(KNOTS | change)["title"]]


@pytest.mark.parametrize("classified", [0, 1])
@pytest.mark.parametrize("rich", [False, True])
def test_of_two_theses_the_classified_one_is_withheld_and_the_other_served(north, classified, rich):
    theses = [KNOTS, RICE]
    given = [{"oai_dc": dc(**each, rights="机密" if each is theses[classified] else "公开")} for each in theses]
    for formats, each in zip(given, theses, strict=True) if rich else ():
        formats["etd"] = etdms(each["title"], each["creator"])
    put_two(north.repository, *given)
    north.add()
    for options in [(), ("--full",)]:
        north.harvest(*options)
        assert north.titles() == [theses[1 - classified]["title"]]


@pytest.mark.parametrize("classified", [0, 1])
def test_of_two_versions_with_one_datestamp_the_classified_one_holds(north, classified):
    put_two(north.repository, *(dc(**KNOTS, rights="机密" if each == classified else "") for each in (0, 1)), EARLY)
    north.add()
    for options in [(), ("--full",)]:
        north.harvest(*options)
        assert north.oaihub("export", "--to", "jsonl").stdout == ""


@pytest.mark.parametrize("rich", [False, True])
def test_a_purged_thesis_stays_out_while_the_other_follows_its_source(north, rich):
    def given(thesis, **more):
        return {"oai_dc": dc(**thesis, **more)} | ({"etd": etdms(*thesis.values())} if rich else {})

    put_two(north.repository, given(KNOTS), given(RICE))
    north.add()
    north.harvest()
    north.oaihub("purge", identities(north)[KNOTS["title"]][0], input="y\n")
    north.harvest("--full")
    assert north.titles() == [RICE["title"]]
    north.repository.put("x", given(RICE, rights="机密"), key="second")
    north.harvest()
    assert north.titles() == []


def test_a_second_thesis_that_only_oai_dc_has_is_kept(north):
    put_two(north.repository, {"oai_dc": dc(**KNOTS), "etd": etdms(*KNOTS.values())}, dc(**RICE))
    north.add()
    assert named_in(north.harvest()) == {"x"}
    assert north.titles() == sorted([KNOTS["title"], RICE["title"]])


def test_one_authors_theses_on_two_subjects_are_both_kept(north):
    put_two(north.repository, dc(**KNOTS), dc(**KNOTS | {"title": RICE["title"]}))
    north.add()
    assert named_in(north.harvest()) == {"x"}
    assert changes(north.harvest("--full")) == (0, 0, 0, 0)
    assert north.titles() == sorted([KNOTS["title"], RICE["title"]])


def test_a_purge_during_an_interrupted_harvest_leaves_no_waiting_copy(north, store):
    repository = north.repository
    put_two(repository, *({"oai_dc": dc(**each), "etd": etdms(*each.values())} for each in (KNOTS, RICE)))
    north.add()
    north.harvest()
    repository.faults.append(lambda request, _: Reply(status=403) if "etd" in request.query.values() else None)
    north.harvest("--full", expect="failed")
    north.oaihub("purge", identities(north)[RICE["title"]][0], input="y\n")
    with store.read() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM staged_records").scalar() == 0
    repository.faults.clear()
    north.harvest()
    assert north.titles() == [KNOTS["title"]]
