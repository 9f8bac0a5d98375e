import json

import pytest

from metadata_formats import stored
from oaipmh.ingest.run_recording import source_lock
from oaipmh.store import change_log, published
from tests.support.repository import dc
from tests.support.shelf import full

UNPLACED, CHEMISTRY, PHYSICS = "discipline:unclassified", "discipline:07:0703", "discipline:07:0702"


class Desk:
    """A source whose titles say nothing, and the commands of its queue."""

    def __init__(self, hub, repository, oaihub):
        self.hub, self.repository, self.oaihub = hub, repository, oaihub

    def put(self, names, sets=(), programme=None, **fields):
        described = {"description": f"学科专业：{programme}"} if programme else {}
        for name in names:
            metadata = dc(**{"title": f"Qx{name}", "creator": f"Zed {name}", "type": "Thesis", **described, **fields})
            self.repository.put(name, metadata, sets)

    def groups(self, *options):
        return json.loads(self.oaihub("discipline", "queue", "--json", *options).stdout)["groups"]

    def listed(self, *options):
        return [(group["name"], group["theses"]) for group in self.groups(*options)]

    def id_of(self, name):
        return next(group["group"] for group in self.groups() if group["name"] == name)

    def decide(self, *arguments, status=0):
        return self.oaihub("discipline", "decide", *arguments, status=status)

    def row(self, name):
        with self.hub.store.read() as connection:
            return published.by_identifier(connection, full(f"north/{name}"))

    def sets(self, names):
        return [spec for name in names for spec in self.row(name).sets.split() if spec.startswith("discipline:")]


@pytest.fixture
def desk(hub, repository, oaihub):
    repository.records.clear()
    return Desk(hub, repository, oaihub)


def test_every_unplaced_thesis_is_listed_and_a_mixed_group_does_not_lead(database, desk):
    desk.put("abc", ["all"], "混合动力")
    desk.put("d", ["all"], contributor="Silva, Ana")
    desk.put("e", ["all"], contributor="Ana Silva")
    desk.put("f", ["all"])
    desk.put("g")
    for name, programme in zip("hijk", ("化学", "哲学", "数学", "社会学"), strict=True):
        desk.put(name, ["all"], programme)
    desk.repository.sets["all"] = "All theses"
    desk.hub.harvest()
    assert desk.listed() == [("混合动力", 3), ("Silva, Ana", 2), ("All theses", 6), ("Qxg", 1)]
    assert desk.listed("--skip", "1", "--top", "1") == [("Silva, Ana", 2)]
    programme, _, collection, _ = desk.groups()
    assert [sample["title"] for sample in programme["samples"]] == ["Qxa", "Qxb", "Qxc"]
    assert "0807" in [suggestion["code"] for suggestion in programme["suggestions"]]
    assert (collection["mixed"], collection["suggestions"], len(collection["placed"])) == (True, [], 4)

    datestamp = desk.row("f").change
    desk.decide(collection["group"], "--not-one")
    assert sorted(desk.listed()) == [("Qxf", 1), ("Qxg", 1), ("Silva, Ana", 2), ("混合动力", 3)]
    assert (desk.row("f").change, desk.hub.status().reprocess_due) == (datestamp, False)
    assert "Theses changed: 3." in desk.decide(programme["group"], "0807").stdout
    assert "Theses without a first level: 4." in desk.oaihub("discipline", "queue").stdout
    desk.decide(collection["group"], "--undo")
    assert desk.listed() == [("Silva, Ana", 2), ("All theses", 3), ("Qxg", 1)]


def test_a_decision_spares_stated_disciplines_holds_for_later_theses_and_can_be_taken_back(desk, store):
    desk.put("ab", contributor="Silva, Ana")
    desk.put("c", programme="哲学：伦理学", contributor="Silva, Ana")
    desk.put("d", programme="工学", contributor="Silva, Ana")
    desk.put("e", subject="Nuclear Physics", contributor="Silva, Ana")
    desk.hub.harvest()
    before, group = desk.sets("abcde"), desk.id_of("Silva, Ana")
    assert "state another category: 1." in desk.decide(group, "0703").stdout
    assert desk.sets("abcde") == [CHEMISTRY, CHEMISTRY, before[2], "discipline:08", CHEMISTRY]
    assert (desk.listed(), desk.hub.status().reprocess_due) == ([("工学", 1)], False)
    assert "already decided as 0703" in desk.decide(group, "0702", status=2).stderr
    desk.put("f", contributor="Ana Silva")
    desk.hub.harvest()
    assert desk.sets("f") == [CHEMISTRY]
    [statement] = stored.decode(desk.row("f").content).all("discipline")
    assert statement.basis == "advisor: settled by an operator “Silva, Ana”"
    assert "Silva, Ana  0703 理学—化学" in desk.decide("--list").stdout

    desk.decide(group, "--undo")
    assert desk.sets("abcdef") == [*before, UNPLACED]
    assert "no decision" in desk.decide(group, "--undo", status=2).stderr
    with store.read() as connection:
        assert [change.action for change in change_log.latest(connection, 0, 9)] == ["placing undone", "placed"]


def test_a_later_decision_does_not_move_what_an_earlier_one_placed(desk):
    desk.put("a", ["lab"], contributor="Silva, Ana")
    desk.put("b", ["lab"])
    desk.put("c", contributor="Silva, Ana")
    desk.hub.set("disciplines", infer=False)
    desk.hub.harvest()
    collection, advisor = desk.id_of("lab"), desk.id_of("Silva, Ana")
    desk.decide(collection, "0703")
    desk.decide(advisor, "0702")
    assert desk.sets("abc") == [CHEMISTRY, CHEMISTRY, PHYSICS]
    desk.decide(collection, "--undo")
    assert desk.sets("a") == [PHYSICS]


def test_one_inferred_thesis_is_corrected_until_its_record_states_a_discipline(desk):
    desk.put("a", subject="Nuclear Physics")
    desk.hub.harvest()
    thesis, inferred = full("north/a"), desk.sets("a")
    assert inferred[0].startswith(PHYSICS)
    desk.decide(thesis, "--not-one")
    assert (desk.sets("a"), desk.listed()) == ([UNPLACED], [])
    desk.decide(thesis, "--undo")
    assert desk.sets("a") == inferred
    desk.decide(thesis, "0703")
    desk.oaihub("reprocess")
    assert desk.sets("a") == [CHEMISTRY]
    desk.put("ab", programme="数学")
    desk.hub.harvest()
    assert desk.sets("a") == ["discipline:07:0701"]
    assert "never overrules" in desk.decide(full("north/b"), "0703", status=2).stderr


def test_a_withheld_thesis_is_not_shown_but_follows_the_decision_on_its_group(desk, oaihub):
    desk.put("abc", contributor="Silva, Ana")
    desk.put("d")
    desk.hub.harvest()
    desk.decide(full("north/d"), "0702")
    assert desk.listed() == [("Silva, Ana", 3)]
    for name in "ad":
        oaihub("suppress", full(f"north/{name}"))
    shown = oaihub("discipline", "queue").stdout + desk.decide("--list").stdout
    assert [name for name in "abcd" if f"Qx{name}" in shown] == ["b", "c"]
    desk.decide(desk.id_of("Silva, Ana"), "0703")
    oaihub("suppress", "--undo", full("north/a"))
    assert desk.sets("a") == [CHEMISTRY]


def test_a_thesis_that_only_changes_its_collection_changes_its_group(desk):
    desk.put("ab", ["old"])
    desk.hub.harvest()
    assert desk.listed() == [("old", 2)]
    desk.put("ab", ["new"])
    desk.hub.harvest()
    assert desk.listed() == [("new", 2)]


def test_bad_decisions_are_refused_with_their_cause(desk, store, monkeypatch):
    desk.put("a")
    desk.hub.harvest()
    thesis = full("north/a")
    for arguments, cause in (
        ((thesis, "07"), "only a category"),
        ((thesis, "9999"), "not the code"),
        (("nothing", "0703"), "neither a group"),
        (("0" * 15, "0703"), "no group"),
        ((thesis,), "Give GROUP"),
        ((thesis, "0703", "--undo"), "Give GROUP"),
    ):
        assert cause in desk.decide(*arguments, status=2).stderr
    monkeypatch.setattr("oaipmh.discipline_queue.decisions._LOCK_WAIT", 0)
    with source_lock(store, "north"):
        assert "being harvested" in desk.decide(thesis, "0703", status=1).stderr
    assert json.loads(desk.decide("--list", "--json").stdout) == []
