"""A record is stored with quickly computed keys. A withheld record must find its copies by the same ones."""

import pytest

from metadata_formats import Record, Statement
from metadata_formats.fingerprints import fingerprint_of, lookup_keys, lookup_keys_of
from metadata_formats.matching import plain_text

STATEMENTS = [
    Statement("title", "雷达信号处理：方法与应用"),
    Statement("alternative", "Radar signals (Part 2): a study"),
    Statement("creator", "Wang, Wei J."),
    Statement("identifier", "https://doi.org/10.1234/abc"),
    Statement("date", "2009-05", scheme="W3CDTF", code="main"),
]


@pytest.mark.parametrize("left_out", [None, *STATEMENTS])
def test_a_record_has_the_lookup_keys_of_its_fingerprint(left_out):
    record = Record([statement for statement in STATEMENTS if statement != left_out])
    assert lookup_keys_of(record) == lookup_keys(fingerprint_of(record)) != []


def test_a_title_in_ascii_is_compared_as_any_other():
    title = "".join(map(chr, range(128)))
    assert plain_text(title) == plain_text(f"{title}—")
