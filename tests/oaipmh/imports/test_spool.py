import random
from contextlib import closing

import pytest

from oaipmh.imports.batch import Spool


def test_pieces_are_found_again_while_others_are_added():
    chance, pieces = random.Random(5), []
    with closing(Spool()) as spool:
        for _ in range(300):
            pieces.append(chance.randbytes(chance.choice((0, 1, 900, 70_000))))
            spool.add(pieces[-1])
            number = chance.randrange(len(pieces))
            assert (spool[number], spool.size_of(number)) == (pieces[number], len(pieces[number]))
        assert list(spool) == pieces
        with pytest.raises(IndexError):
            spool[-2]
