import json
import os
from itertools import product

import pytest
from lxml import etree

from metadata_formats import crosswalk
from metadata_formats.matching import match_key_of
from oaipmh.sources.migration.matching import NewRecord, OldRecord, match
from oaipmh.store.items import ItemRow
from tests.support.hub import Hub
from tests.support.provider import named
from tests.support.repository import Reply, Repository, dc, on


def work(number, **fields):
    usual = {"title": f"Knots {number}", "creator": f"Author{chr(97 + number)}, Ann", "date": "2020", "type": "Thesis"}
    return dc(**{name: value for name, value in (usual | fields).items() if value})


class Moving:
    """A source with the works 0 to 5 as old:0 to old:5, and the repository that they move to."""

    def __init__(self, store, oaihub, old, new):
        self.oaihub, self.old, self.new, self.hub = oaihub, old, new, Hub(store, old.url)
        self.hub.set(retries=0)
        for number in range(6):
            old.put(f"old:{number}", work(number))
            new.put(f"new:{number + 10}", work(number))

    def migrate(self, *arguments, status=0):
        env = {"OAIHUB_HARVEST__RETRIES": "0"}
        return self.oaihub("source", "migrate", "north", self.new.url, *arguments, status=status, env=env)

    def outcomes(self, *arguments):
        lines = json.loads(self.migrate("--json", *arguments).stdout)["matches"]
        return {(line["old"].partition("/")[2], line["new"], line["outcome"]) for line in lines}

    def served(self):
        """Map our identifier of each served record to the source's identifier."""
        self.oaihub("verify")
        return {entry.identifier.partition("/")[2]: name for name, entry in self.hub.entries().items() if entry.live}


KEPT = {f"old:{number}": f"new:{number + 10}" for number in range(6)}


def kept_but(*numbers):
    return {old: new for old, new in KEPT.items() if int(old[4:]) not in numbers}


@pytest.fixture
def moving(store, oaihub):
    with Repository() as old, Repository(page_size=2) as new:
        yield Moving(store, oaihub, old, new)


def test_the_preview_changes_nothing(moving):
    moving.hub.harvest()
    before = moving.hub.entries(), moving.hub.source
    assert moving.outcomes() == {(old, new, "matched") for old, new in KEPT.items()}
    assert "Add --apply" in moving.migrate().stderr
    assert (moving.hub.entries(), moving.hub.source) == before


def test_identifiers_are_kept_and_only_what_changed_is_served_anew(database, moving):
    moving.hub.harvest()
    changes = {entry.identifier: entry.change for entry in moving.hub.entries().values()}
    moving.new.put("new:11", work(1, subject="Topology"))
    for _ in range(2):
        moving.migrate("--apply")
        assert moving.served() == KEPT
    moved = [each.identifier for each in moving.hub.entries().values() if each.change != changes[each.identifier]]
    assert moved == [named("old:1")]
    moving.new.delete("new:12")
    moving.hub.harvest()
    assert moving.served() == kept_but(2)


@pytest.mark.parametrize(
    ("old", "new", "outcome"),
    [
        ({"type": "Article"}, {"type": "Journal article"}, "matched"),
        ({"creator": None}, {"creator": None}, "matched"),
        ({"date": None}, {"date": None}, "matched"),
        ({}, {"title": "KNOTS 0.", "creator": "Ann Authora"}, "matched"),
        ({"identifier": "doi:10.1000/1"}, {"identifier": "https://doi.org/10.1000/1", "title": "纽结"}, "matched"),
        ({}, {"date": "2021"}, "doubtful"),
        ({"identifier": "doi:10.1000/1"}, {"identifier": "doi:10.1000/2"}, "doubtful"),
        ({"creator": None, "date": None}, {"creator": None, "date": None}, "doubtful"),
        ({}, {"creator": "Other, Bob"}, None),
    ],
)
def test_what_is_a_match(old, new, outcome):
    before, after = (match_key_of(crosswalk(etree.fromstring(work(0, **fields)))) for fields in (old, new))
    found = match([OldRecord(ItemRow(1, 1, "a", state="live"), "ours", before)], {"b": NewRecord("b", after)})
    assert (bool(found.sure), bool(found.doubtful)) == (outcome == "matched", outcome == "doubtful")


def test_one_to_many_is_left_to_the_operator_who_copies_a_line_of_the_preview(moving, tmp_path):
    moving.hub.harvest()
    moving.new.put("new:twin", work(0))
    heading, *lines = moving.migrate().stdout.splitlines()
    doubts = [line for line in lines if "\tdoubtful\t" in line]
    assert len(doubts) == 2
    (pairs := tmp_path / "pairs.tsv").write_text("\n".join([heading, *doubts]))
    assert "earlier pair" in moving.migrate("--pairs", pairs, "--apply", status=2).stderr
    pairs.write_text("\n".join([heading, doubts[1]]))
    moving.migrate("--pairs", pairs, "--apply")
    assert moving.served() == KEPT | {"old:0": "new:twin", "new:10": "new:10"}


def test_a_pair_can_still_be_given_after_the_migration(moving, tmp_path):
    moving.hub.harvest()
    moving.new.put("new:10", work(0, date="2021"))
    moving.migrate("--apply")
    assert moving.served() == kept_but(0) | {"new:10": "new:10"}
    (pairs := tmp_path / "pairs.csv").write_text('旧,新\r\n"old:0", new:10\r\n,\r\n', encoding="utf-16")
    moving.migrate("--apply", "--pairs", pairs)
    assert moving.served() == KEPT


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("", "no pairs"), ("old:0", "not a pair"), ("old:9,new:10", "no record 'old:9'"), ("old:0;x", "no record 'x'")],
)
def test_wrong_pairs_are_refused(moving, tmp_path, text, complaint):
    moving.hub.harvest()
    (pairs := tmp_path / "pairs").write_text(text)
    assert complaint in moving.migrate("--apply", "--pairs", pairs, status=2).stderr
    assert moving.hub.source.config.url == moving.old.url


def test_old_identifiers_may_be_used_again_for_other_records(database, moving):
    moving.old.put("old:6", work(6))
    moving.hub.harvest()
    moving.old.delete("old:6")
    moving.hub.harvest()
    moving.new.records.clear()
    for name, number in {"old:0": 1, "old:1": 0, "old:2": 7, "x": 2, "old:3": 3, "old:4": 8, "old:6": 9}.items():
        moving.new.put(name, work(number))
    moving.new.put("old:2~2", work(10))
    moving.migrate("--apply")
    served = moving.served()
    assert {name: served.pop(name) for name in ("old:0", "old:1", "old:2", "old:3")} == {
        "old:0": "old:1",
        "old:1": "old:0",
        "old:2": "x",
        "old:3": "old:3",
    }
    assert sorted(served.values()) == ["old:2", "old:2~2", "old:4", "old:6"]
    assert not served.keys() & {"old:4", "old:5", "old:6"}
    assert moving.hub.titles() == moving.new.titles()


@pytest.mark.slow
@pytest.mark.parametrize("suppressed", [False, True])
def test_a_harvest_over_identifiers_that_were_used_again_is_taken_back(moving, suppressed):
    moving.hub.harvest()
    if suppressed:
        moving.oaihub("suppress", named("old:0"))
    moving.new.records.clear()
    moving.new.now = moving.old.now
    for name, number in {"old:0": 1, "old:1": 0, "old:2": 7, "x": 2, "old:3": 3, "old:4": 5}.items():
        moving.new.put(name, work(number))
    moving.oaihub("source", "edit", "north", "--url", moving.new.url)
    moving.oaihub("harvest", env={"OAIHUB_HARVEST__BRAKE_COUNT": "0", "OAIHUB_HARVEST__BRAKE_SHARE": "0.01"})
    expected = {"old:1": "old:0", "old:2": "x", "old:3": "old:3", "old:5": "old:4", "old:2~2": "old:2"}
    moving.migrate("--apply")
    if suppressed:
        # It held the suppressed thesis for a time, so it is a possible copy.
        moving.oaihub("release", named("old:1"))
    for _ in range(2):
        assert moving.served() == expected | ({} if suppressed else {"old:0": "old:1"})
        moving.migrate("--apply")


def withhold(moving, how):
    if how == "classified":
        moving.old.put("old:0", work(0, rights="机密"))
    moving.hub.harvest()
    if how != "classified":
        moving.oaihub("purge" if how == "purged" else "suppress", named("old:0"))
    if how == "suppressed and deleted":
        moving.old.delete("old:0")
        moving.hub.harvest()


COMES = ["alike", "twice", "redated", "retitled", "later", "harvested early"]
RETURNS = [*product(["classified", "purged"], COMES), *product(["suppressed", "suppressed and deleted"], COMES)]


@pytest.mark.slow
@pytest.mark.parametrize(("how", "comes"), RETURNS if os.environ.get("FULL_SIZE") else RETURNS[:12] + RETURNS[12::7])
def test_a_withheld_record_does_not_come_back_into_view(moving, home, how, comes):
    withhold(moving, how)
    changed = {"redated": {"date": "1999"}, "retitled": {"title": "纽结"}}
    moving.new.put("new:10", work(0, **changed.get(comes, {})))
    if comes == "twice":
        moving.new.put("new:twin", work(0))
    if comes == "later":
        del moving.new.records["new:10"]
    if comes == "harvested early":
        moving.hub.set(brake_count=0)
        moving.hub.configure(url=moving.new.url)
        moving.hub.harvest()
    said = moving.migrate("--apply").stdout
    assert "Knots 0" not in said
    assert "纽结" not in said
    moving.new.put("new:10", work(0, subject="Topology", **changed.get(comes, {})))
    moving.hub.harvest(full=True)
    assert moving.served() == kept_but(0)
    if how == "purged" and comes in ("alike", "harvested early"):
        assert b"Knots 0" not in b"".join(path.read_bytes() for path in home.glob("*") if path.is_file())


def test_a_second_copy_of_a_classified_record_stays_out_of_view_beside_the_operators_pair(moving, tmp_path):
    withhold(moving, "classified")
    moving.new.put("new:twin", work(0))
    (pairs := tmp_path / "pairs").write_text("old:0 new:10")
    moving.migrate("--apply", "--pairs", pairs)
    assert moving.served() == kept_but(0)


def test_a_classification_that_came_along_can_be_lifted_by_the_source(moving):
    withhold(moving, "classified")
    moving.new.put("new:10", work(0, rights="机密"))
    moving.migrate("--apply")
    moving.new.put("new:10", work(0))
    moving.hub.harvest()
    assert moving.served() == KEPT


def test_a_record_that_always_had_a_twin_does_not_take_the_twins_place(moving):
    moving.old.put("old:twin", work(0))
    moving.hub.harvest()
    moving.new.put("old:twin", work(0))
    del moving.new.records["new:10"]
    moving.migrate("--apply")
    assert moving.served() == kept_but(0) | {"old:twin": "old:twin"}


def test_unmatched_records_are_held_above_the_deletion_threshold(moving, monkeypatch):
    monkeypatch.setenv("OAIHUB_HARVEST__BRAKE_COUNT", "2")
    moving.hub.harvest()
    moving.new.records.clear()
    moving.new.put("old:0", work(7))
    moving.new.put("old:1", work(8))
    moving.new.delete("old:1")
    assert "approve-deletions" in moving.migrate("--apply").stderr
    assert len(moving.served()) == 7
    moving.oaihub("source", "approve-deletions", "north", "--yes")
    assert moving.served() == {"old:0~2": "old:0"}


@pytest.mark.parametrize("during", ["matching", "harvest"])
def test_the_same_command_finishes_a_migration_that_was_cut_off(moving, tmp_path, during):
    moving.hub.harvest()
    moving.new.records.clear()
    for number in range(6):
        moving.new.put(f"old:{number}", work({0: 1, 1: 0}.get(number, number), subject="Moved"))
    (pairs := tmp_path / "pairs").write_text("old:0\told:1\nold:1\told:0\n")

    def fail(request, reply):
        moved = moving.hub.source.config.url == moving.new.url
        return Reply(status=403) if moved == (during == "harvest") else None

    moving.new.faults.append(on(fail, page=2))
    moving.migrate("--apply", "--pairs", pairs, status=1)
    moving.oaihub("verify")
    moving.new.faults.clear()
    for _ in range(2):
        moving.migrate("--apply", "--pairs", pairs)
        assert moving.served() == {old: old for old in KEPT} | {"old:0": "old:1", "old:1": "old:0"}
    assert all(b"Moved" in entry.content for entry in moving.hub.entries().values())


def test_an_empty_repository_is_no_place_to_move_to(moving):
    moving.hub.harvest()
    moving.new.records.clear()
    assert "nothing was changed" in moving.migrate("--apply", status=1).stderr


def test_a_plain_harvest_does_not_show_a_suppressed_record_in_anothers_place(moving):
    withhold(moving, "suppressed")
    moving.old.put("old:1", work(0))
    moving.hub.harvest()
    assert "Knots 0" not in moving.hub.titles().values()
    moving.oaihub("suppress", "--undo", named("old:1"))
    moving.old.put("old:1", work(0, subject="Topology"))
    moving.hub.harvest()
    assert moving.hub.titles()["old:1"] == "Knots 0"
