import random

import pytest
from sqlalchemy import func, select, text

from oaipmh.operations import withholding
from oaipmh.operations.catalogue import duplicates, indexer
from oaipmh.store import records
from oaipmh.store.catalogue import indexing, tables, words
from tests.support.commands import wait_until
from tests.support.shelf import full, thesis

LEAVING = {
    "deleted": lambda shelf, name: shelf.put({name: None}, index=False),
    "classified": lambda shelf, name: shelf.put({name: thesis("雷达", rights="密级：机密")}, index=False),
    "suppressed": lambda shelf, name: shelf.suppress(name),
}


@pytest.mark.parametrize(
    ("way", "database"), [*((way, "sqlite") for way in LEAVING), ("classified", "postgresql")], indirect=["database"]
)
def test_a_record_leaves_results_and_counts_before_the_catalogue_has_followed(shelf, way, database):
    shelf.put(
        {
            "north/1": thesis("雷达", discipline="数学", publisher="东川大学"),
            "north/2": thesis("雷达天线", date="1999"),
            "south/1": thesis("雷达"),
            "west/1": thesis("雷达", date=[]),
        }
    )
    if way in ("classified", "suppressed"):
        # Or else south/1 would leave with its copies.
        for name in ("north/1", "north/2", "west/1"):
            duplicates.decide(shelf.store, full(name), full("south/1"), False)
    for name in ("north/1", "north/2", "west/1"):
        LEAVING[way](shelf, name)
    for _ in ("before", "after"):
        assert (shelf.find("雷达"), shelf.results("雷达").total, shelf.results("天线").total) == (["south/1"], 1, 0)
        assert shelf.counts() == shelf.counts(year="1900-")
        assert shelf.counts() == {
            "theses": 1,
            "year": {"2020": 1},
            "discipline": {"unclassified": 1},
            "level": {"master": 1},
            "grantor": {"": 1},
            "source": {"south": 1},
        }
        assert duplicates.queue(shelf.store) == ([], 0)
        indexer.catch_up(shelf.store)


def test_following_any_history_gives_what_a_rebuild_gives(shelf):
    chance = random.Random(1)
    names = [f"{source}/{number}" for source in ("north", "south") for number in range(5)]

    def version():
        handle = [f"hdl:1/{chance.randrange(3)}"][: chance.randrange(2)]
        date, discipline = chance.choice(("2019", "2020", [])), chance.choice(("数学", "物理学", None))
        return thesis(chance.choice("甲乙"), date=date, discipline=discipline, identifier=handle)

    def view():
        return shelf.find(), shelf.find("甲"), shelf.counts(), duplicates.queue(shelf.store, limit=100)

    shelf.put({name: version() for name in names})
    for _ in range(6):
        shelf.put({name: version() for name in names if chance.random() < 0.4 or name.endswith("0")}, index=False)
        duplicates.decide(shelf.store, full("north/0"), full("south/0"), chance.choice((True, False, None)))
        indexing.step(shelf.store, 2)
        shelf.put(dict.fromkeys(chance.sample(names, 2)), index=False)
        while indexing.step(shelf.store, 3):
            pass
        followed = view()
        indexer.rebuild(shelf.store)
        assert view() == followed


def test_catching_up_is_complete_though_another_process_takes_part(shelf, monkeypatch):
    shelf.put({f"north/{title}": thesis(title) for title in "甲乙丙"}, index=False)
    words_of = words.words_of

    def overtaken(*arguments):
        monkeypatch.undo()
        indexing.step(shelf.store, 1)
        return words_of(*arguments)

    monkeypatch.setattr(words, "words_of", overtaken)
    indexer.catch_up(shelf.store)
    assert (len(shelf.find()), shelf.counts()["theses"]) == (3, 3)


def test_a_record_withheld_while_its_batch_is_prepared_never_enters_the_catalogue(shelf, monkeypatch):
    shelf.put({"north/1": thesis("甲")}, index=False)
    words_of = words.words_of
    monkeypatch.setattr(words, "words_of", lambda *arguments: shelf.suppress("north/1") or words_of(*arguments))
    indexing.step(shelf.store, 10)
    with shelf.store.read() as connection:
        assert connection.scalar(select(func.count()).select_from(tables.cards)) == 0


@pytest.mark.usefixtures("database")
def test_erasing_leaves_nothing_of_a_record_but_the_decision_on_its_copy(shelf):
    shelf.put({"north/1": thesis("雷达", subject="quetzal", publisher="东川大学"), "south/1": thesis("雷达")})
    duplicates.decide(shelf.store, full("north/1"), full("south/1"), True)
    withholding.suppress(shelf.store, full("north/1"), alone=True)
    with shelf.store.write() as writer:
        indexing.erase(writer.connection, [records.by_identifier(writer.connection, full("north/1")).item_id])
    assert (shelf.find(), shelf.counts()["theses"]) == (["south/1"], 1)
    with shelf.store.read() as connection:
        kept = (tables.cards, tables.keys, tables.pairs, tables.decisions, text("catalogue_words"))
        assert [connection.scalar(select(func.count()).select_from(table)) for table in kept] == [1, 1, 0, 1, 1]
        assert "东川大学" not in connection.scalars(select(tables.counts.c.value)).all()
        if connection.dialect.name == "sqlite":
            assert b"uetzal" not in b"".join(connection.scalars(text("SELECT block FROM catalogue_words_data")))


def test_a_catalogue_of_another_release_is_made_again(shelf, monkeypatch):
    shelf.put({"north/1": thesis("甲")})
    monkeypatch.setattr(indexing, "VERSION", indexing.VERSION + 1)
    indexing.adopt_settings(shelf.store)
    assert shelf.find() == []
    indexer.catch_up(shelf.store)
    assert shelf.find() == ["north/1"]


def test_the_background_indexer_follows_and_gives_way_to_a_writer(shelf, monkeypatch):
    monkeypatch.setattr(indexer, "_QUIET_SECONDS", 3600)
    following = indexer.Indexer(shelf.store)
    shelf.put({"north/1": thesis("甲")}, index=False)
    assert following.turn() == 0
    shelf.put({"north/2": thesis("乙")}, index=False)
    assert following.turn() > 0
    shelf.put({"north/3": thesis("丙")}, index=False)
    following.start()
    wait_until(lambda: shelf.find("丙"))
    following.stop()
