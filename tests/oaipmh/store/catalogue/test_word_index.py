import random

import msgspec
import pytest

from oaipmh.store import catalogue
from oaipmh.store.catalogue import indexing, word_index
from tests.support.shelf import thesis


@pytest.mark.usefixtures("database")
def test_phrases_are_found_as_in_the_titles_through_merges_sweeps_and_a_new_block(shelf):
    chance, titles = random.Random(1), {}
    indexing.reset_if_outdated(shelf.store)
    with shelf.store.write() as writer:
        nearly_full = msgspec.structs.replace(catalogue.state(writer.connection), serial=2**16 - 12)
        catalogue.save_state(writer.connection, nearly_full)
    for _ in range(4):
        changed = {f"north/{n}": "".join(chance.choices("甲乙丙", k=8)) for n in chance.sample(range(12), 9)}
        titles |= changed
        shelf.put({name: thesis(title, name, date=[]) for name, title in changed.items()}, index=False)
        while indexing.index_batch(shelf.store, 2):
            pass
        for length in range(1, 6):
            phrase = "".join(chance.choices("甲乙丙", k=length))
            found = {name for hit in shelf.find(f'"{phrase}"') for name in hit.split()}
            assert found == {name for name, title in titles.items() if phrase in title}
    shelf.put(dict.fromkeys(titles))
    with shelf.store.read() as connection:
        assert not len(word_index.occurrences(connection, "甲"))
