import json

import pytest
from sqlalchemy import text as sql

from oaipmh import served_sets
from oaipmh.search.indexer import Indexer
from oaipmh.store import integrity, set_updates
from oaipmh.store.serving_rules import CustomSet
from tests.support.provider import Provider, answers, deletion, item, named, text, texts

PHD = ("set", "add", "phd", "--all-of", "discipline:07", "--all-of", "level:doctoral")


def thesis(name, discipline="数学", level="博士", **terms):
    return item(name, f"论文{name}", creator=f"作者{name}", discipline=discipline, degreeLevel=level, **terms)


def article(name, **terms):
    return item(name, f"文章{name}", creator=f"作者{name}", type="Article", **terms)


@pytest.fixture
def filled(provider, clock):
    provider.put(thesis("a"), thesis("b", level="硕士"), thesis("c", "法学"), thesis("d", "化学"), article("e"))
    clock.now += 60
    return provider


def changed(provider, clock, change):
    """Return the records whose datestamps a change moves."""
    clock.now += 60
    since = text(provider.ask("Identify"), "responseDate")
    change()
    return sorted(provider.listed(from_=since))


def test_a_change_of_a_set_moves_the_datestamps_of_exactly_the_records_affected(filled, clock, oaihub):
    assert changed(filled, clock, lambda: oaihub(*PHD, "--title", "理学博士 <&>")) == ["a", "d"]
    assert "custom:phd" in texts(filled.record("a"), "setSpec")
    assert "理学博士 <&>" in texts(filled.ask("ListSets"), "setName")
    assert changed(filled, clock, lambda: oaihub("set", "edit", "phd", "--title", "Science")) == []
    assert changed(filled, clock, lambda: oaihub("reprocess", "north")) == []
    assert changed(filled, clock, lambda: oaihub("set", "edit", "phd", "--all-of", "discipline:07:0701")) == ["b", "d"]
    assert (filled.listed(set="custom"), filled.of_set("custom:phd").listed()) == (["a", "b"], ["a", "b", "-d"])
    assert changed(filled, clock, lambda: oaihub("set", "remove", "custom:phd")) == ["a", "b"]
    assert filled.of_set("custom:phd").listed() == ["-d", "-a", "-b"]
    oaihub("verify")


def test_a_set_may_use_another_and_follows_the_records(filled, oaihub):
    oaihub(*PHD)
    oaihub("set", "add", "a-rest", "--any-of", "discipline:07,discipline:03", "--none-of", "custom:phd")
    assert filled.listed(set="custom:a-rest") == ["b", "c"]
    assert filled.put(thesis("b"), thesis("f", "法学"), thesis("a", datestamp="2021-01-01")).unchanged == 1
    exported = oaihub("export", "--to", "jsonl", "--set", "custom:a-rest").stdout.splitlines()
    assert [json.loads(line)["identifier"] for line in exported] == [named("c"), named("f")]
    listed = json.loads(oaihub("set", "list", "--json").stdout)
    assert [(each["spec"], each["records"]) for each in listed] == [("custom:a-rest", 2), ("custom:phd", 3)]


def test_a_new_set_says_nothing_of_a_withheld_record(filled, clock, oaihub):
    oaihub("suppress", named("a"))
    assert changed(filled, clock, lambda: oaihub(*PHD)) == ["d"]
    assert filled.of_set("custom:phd").listed() == ["d"]
    oaihub("suppress", "--undo", named("a"))
    assert filled.of_set("custom:phd").listed() == ["d", "a"]


def test_a_wrong_definition_is_refused_by_name(filled, oaihub):
    oaihub(*PHD)
    oaihub("set", "add", "more", "--any-of", "custom:phd")
    before = oaihub("set", "list").stdout
    for arguments, said in [
        ("add x --all-of discipline:0701", "there is no set 'discipline:0701'"),
        ("add x --none-of custom:nothing", "there is no set 'custom:nothing'"),
        ("add x", "name at least one set"),
        ("add 博士 --all-of level:doctoral", "'博士' cannot name a set"),
        ("add x --all-of level --title \x01", "no control character"),
        ("add phd --all-of level:master", "a custom set phd already"),
        ("add x --all-of level:master --none-of level", "in level:master and not in level"),
        ("add x --none-of custom", "cannot be made from itself"),
        ("edit phd --none-of custom:more", "custom:more → custom:phd"),
        ("edit nothing --title x", "no custom set 'nothing'"),
        ("remove phd", "used by custom:more"),
    ]:
        assert said in oaihub("set", *arguments.split(), status=2).stderr
    assert oaihub("set", "list").stdout == before


@pytest.mark.usefixtures("database")
def test_an_interrupted_update_is_finished_whatever_happens_meanwhile(filled, oaihub, monkeypatch):
    monkeypatch.setattr(set_updates, "BATCH", 2)
    served_sets.add(filled.store, CustomSet("mine", all_of=("level:doctoral",)))
    set_updates.run_batch(filled.store)
    filled.restart()
    assert (filled.listed(set="custom:mine"), integrity.verify(filled.store)) == (["a"], [])
    assert "has reached 40% of the records" in oaihub("status").stdout
    filled.put(thesis("b"), thesis("d", level="硕士"), thesis("f"))
    indexer = Indexer(filled.store)
    for _ in range(3):
        indexer.run_once()
    assert filled.of_set("custom:mine").listed() == ["a", "b", "f", "c"]
    assert "has reached" not in oaihub("status").stdout
    assert integrity.verify(filled.store) == []


def test_a_change_during_a_batch_starts_the_update_again(filled, monkeypatch):
    store, write = filled.store, filled.store.write
    served_sets.add(store, CustomSet("mine", all_of=("level:doctoral",)))

    def edit_first():
        monkeypatch.setattr(store, "write", write)
        served_sets.edit(store, "mine", {"all_of": ("level:master",)})
        return write()

    monkeypatch.setattr(store, "write", edit_first)
    set_updates.finish(store)
    assert filled.of_set("custom:mine").listed() == ["b"]


@pytest.mark.usefixtures("database")
def test_excluded_records_are_deleted_for_harvesters_and_return(filled, clock, oaihub):
    def counts():
        statuses = json.loads(oaihub("status", "--json").stdout)
        return [(each["served"], each["withheld"], each["excluded"]) for each in statuses]

    filled.put(article("s"), source="south")
    assert changed(filled, clock, lambda: oaihub("source", "edit", "north", "--exclude-non-theses")) == ["-e"]
    run = filled.put(article("f"), article("g"), article("h", securityClassification="机密"))
    filled.put(deletion("g"))
    assert (run.added, run.withheld, run.problems) == (3, 1, [])
    assert counts() == [(4, 1, 2), (1, 0, 0)]
    assert "serves theses only; other records that are stored but excluded: 2" in oaihub("status").stdout
    assert changed(filled, clock, lambda: oaihub("non-theses", "exclude")) == ["-s"]
    assert "whole hub still" in oaihub("non-theses", "include", "--source", "north").stdout
    assert changed(filled, clock, lambda: filled.put(thesis("e"), article("a"))) == ["-a", "e"]
    oaihub("verify")
    assert changed(filled, clock, lambda: oaihub("non-theses", "include")) == ["a", "f", "s"]
    assert counts() == [(6, 1, 0), (1, 0, 0)]


def test_the_count_of_excluded_records_survives_other_operations(filled, oaihub):
    oaihub("non-theses", "exclude")
    filled.put(article("f"), article("g"), article("h"))
    oaihub("suppress", named("f"))
    assert "only theses are served" in oaihub("suppress", "--undo", named("f")).stdout
    for command in (("purge", named("g"), "--yes"), ("change-id", "hub.example.edu"), ("reprocess", "north")):
        oaihub(*command)
        assert integrity.verify(filled.store) == []
    assert json.loads(oaihub("status", "--json").stdout)[0]["excluded"] == 3
    oaihub("non-theses", "exclude", "--source", "north")
    oaihub("source", "remove", "north")
    assert integrity.verify(filled.store) == []
    assert "has reached" not in oaihub("set", "list").stderr


def test_a_backup_has_the_choices(filled, oaihub, tmp_path):
    oaihub(*PHD)
    oaihub("non-theses", "exclude")
    filled.put(thesis("a", "法学"))
    oaihub("backup", str(tmp_path / "hub.backup"))
    oaihub("restore", str(tmp_path / "hub.backup"), "--home", str(tmp_path / "copy"))
    copy = Provider(tmp_path / "copy")
    with copy.store:
        for each in (filled, copy):
            each.put(thesis("f"), article("g"))
        assert copy.of_set("custom:phd").listed() == ["d", "-a", "f"]
        assert answers(copy) == answers(filled)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("UPDATE custom_sets SET all_of = 'level:master'", "does not follow the custom sets"),
        ("UPDATE excluded_sizes SET records = 7", "count of a source's excluded records"),
        ("DELETE FROM members WHERE set_id IN (SELECT id FROM sets WHERE spec = 'left custom:phd')", "does not list"),
    ],
)
def test_verify_finds_damage(filled, oaihub, damage, said):
    oaihub(*PHD)
    oaihub("non-theses", "exclude")
    filled.put(thesis("a", "法学"))
    with filled.store.write() as writer:
        writer.connection.execute(sql(damage))
    assert said in oaihub("verify", status=1).output
