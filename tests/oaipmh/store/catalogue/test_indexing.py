import random

import pytest
import zstandard
from sqlalchemy import inspect, text

from oaipmh import takedown
from oaipmh.search import duplicates, indexer
from oaipmh.store import records
from oaipmh.store.catalogue import indexing, word_index
from tests.support.shelf import full, thesis

LEAVING = {
    "deleted": lambda shelf, name: shelf.put({name: None}, index=False),
    "classified": lambda shelf, name: shelf.put({name: thesis("雷达", rights="密级：机密")}, index=False),
    "suppressed": lambda shelf, name: shelf.suppress(name),
}


def before_next_write(store, monkeypatch, action):
    """Let another process act just before this one takes the write lock."""

    def write():
        monkeypatch.undo()
        action()
        return store.write()

    monkeypatch.setattr(store, "write", write)


def catalogue_text(store):
    """Return all that a reader of the database could find in the catalogue's tables, except for hashed words."""
    with store.read() as connection:
        names = [name for name in inspect(connection).get_table_names() if name.startswith("catalogue_")]
        packed = connection.scalars(text("SELECT data FROM catalogue_facets")).all()
        rows = [connection.execute(text(f"SELECT * FROM {name}")).all() for name in names]
    return str(rows) + "".join(zstandard.decompress(data).decode(errors="ignore") for data in packed)


def is_indexed(store, word):
    """True if the word index still has the word, even for a record that is gone."""
    with store.read() as connection:
        return len(word_index.occurrences(connection, word)) > 0


@pytest.mark.slow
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
        assert (shelf.find("雷达"), shelf.total("雷达"), shelf.total("天线")) == (["south/1"], 1, 0)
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


@pytest.mark.slow
def test_following_any_history_gives_what_a_rebuild_gives(shelf):
    generator = random.Random(1)
    names = [f"{source}/{number}" for source in ("north", "south") for number in range(5)]

    def version():
        handle = [f"hdl:1/{generator.randrange(3)}"][: generator.randrange(2)]
        date, discipline = generator.choice(("2019", "2020", [])), generator.choice(("数学", "物理学", None))
        return thesis(generator.choice("甲乙"), date=date, discipline=discipline, identifier=handle)

    def view():
        return shelf.find(), shelf.find("甲"), shelf.counts(), duplicates.queue(shelf.store, limit=100)

    shelf.put({name: version() for name in names})
    for _ in range(6):
        shelf.put({name: version() for name in names if generator.random() < 0.4 or name.endswith("0")}, index=False)
        duplicates.decide(shelf.store, full("north/0"), full("south/0"), generator.choice((True, False, None)))
        indexing.index_batch(shelf.store, 2)
        shelf.put(dict.fromkeys(generator.sample(names, 2)), index=False)
        while indexing.index_batch(shelf.store, 3):
            pass
        followed = view()
        indexer.rebuild(shelf.store)
        assert view() == followed


def test_catching_up_is_complete_though_another_process_takes_part(shelf, monkeypatch):
    shelf.put({f"north/{number}": thesis(title) for number, title in enumerate("甲乙丙")})
    shelf.put({f"north/{number}": thesis(title * 2) for number, title in enumerate("甲乙丙")}, index=False)
    before_next_write(shelf.store, monkeypatch, lambda: indexing.index_batch(shelf.store, 1))
    indexer.catch_up(shelf.store)
    assert [shelf.find(title * 2) for title in "甲乙丙"] == [["north/0"], ["north/1"], ["north/2"]]
    assert shelf.counts()["theses"] == 3


def test_a_record_withheld_while_its_batch_is_prepared_never_enters_the_catalogue(shelf, monkeypatch):
    shelf.put({"north/1": thesis("甲")})
    shelf.put({"north/2": thesis("quetzal"), "north/3": thesis("toucan")}, index=False)
    before_next_write(shelf.store, monkeypatch, lambda: shelf.suppress("north/2"))
    indexing.index_batch(shelf.store, 10)
    assert (is_indexed(shelf.store, "toucan"), is_indexed(shelf.store, "quetzal")) == (True, False)


@pytest.mark.usefixtures("database")
def test_erasing_leaves_nothing_of_a_record_but_the_decision_on_its_copy(shelf):
    shelf.put({"north/1": thesis("雷达", subject="quetzal", publisher="东川大学"), "south/1": thesis("雷达")})
    duplicates.decide(shelf.store, full("north/1"), full("south/1"), True)
    takedown.suppress(shelf.store, full("north/1"), alone=True)
    assert is_indexed(shelf.store, "quetzal")
    traces = ("东川大学", "source:north")
    assert all(trace in catalogue_text(shelf.store) for trace in traces)
    with shelf.store.write() as writer:
        indexing.erase(writer.connection, [records.by_identifier(writer.connection, full("north/1")).item_id])
    assert (shelf.find(), shelf.counts()["theses"]) == (["south/1"], 1)
    assert not is_indexed(shelf.store, "quetzal")
    assert not any(trace in catalogue_text(shelf.store) for trace in traces)
    with shelf.store.read() as connection:
        assert duplicates.decision_on(connection, full("north/1"), full("south/1")) is True
        for table, rows in {"cards": 1, "keys": 1, "pairs": 0}.items():
            assert connection.scalar(text(f"SELECT count(*) FROM catalogue_{table}")) == rows


def test_a_catalogue_of_another_release_is_made_again(shelf, monkeypatch):
    shelf.put({"north/1": thesis("甲")})
    monkeypatch.setattr(indexing, "VERSION", indexing.VERSION + 1)
    indexing.reset_if_outdated(shelf.store)
    assert shelf.find() == []
    indexer.catch_up(shelf.store)
    assert shelf.find() == ["north/1"]
