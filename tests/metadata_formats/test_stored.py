import hashlib

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metadata_formats import Problem, Record, Statement, stored
from metadata_formats.record import Extension
from tests.metadata_formats.examples import thesis

TEXT = st.text(max_size=5) | st.sampled_from(["title", "a<b>&amp;lt;%b"])
MAYBE = st.none() | TEXT
EXTENSIONS = st.none() | st.builds(Extension, TEXT, TEXT, MAYBE, MAYBE)
STATEMENTS = st.builds(Statement, TEXT, TEXT, MAYBE, MAYBE, MAYBE, st.none() | st.text(min_size=1), MAYBE, EXTENSIONS)
RECORDS = st.builds(Record, st.lists(STATEMENTS, max_size=4), st.lists(st.builds(Problem, TEXT, TEXT, TEXT)), MAYBE)


def test_a_thesis_survives_storage():
    record = thesis(title="纽结", discipline="基础数学", date=["民國98年", "May"])
    assert stored.decode(stored.encode(record)) == record


@settings(derandomize=True, max_examples=60, deadline=None)
@given(RECORDS)
def test_any_record_survives_storage(record):
    assert stored.decode(stored.encode(record)) == record


def test_every_field_of_a_statement_has_a_place():
    # `field` serves only the rules, and normalising removes it.
    assert {*Statement.__struct_fields__} - {"value", "wording", "field"} == {*stored.Kind.__struct_fields__} - {
        "is_wording",
        "serving",
    }


def test_the_stored_form_is_fixed_and_may_gain_fields():
    date = ["date", "W3CDTF", "main", "note", "zh", {"name": "n", "label": "l"}]
    kinds = [0, msgspec.msgpack.encode(date), msgspec.msgpack.encode([*date, True])]
    row = [kinds, [b"A&amp;B", b"2009", b"A&amp;B"], [[0, 2]], [["k", "t", "v"]], "<a/>"]
    dated = Statement("date", "2009", "zh", "W3CDTF", "main", "A&B", "note", Extension("n", "l"))
    record = Record([Statement("title", "A&B"), dated], [Problem("k", "t", "v")], "<a/>")
    # Since the first release, the OpenAIRE type has been added, as a kind without a text.
    assert stored.encode(record) == msgspec.msgpack.encode([[*kinds, 48], [*row[1], b""], *row[2:]])
    assert stored.decode(msgspec.msgpack.encode([*row, None, "of a later release"])) == record
    corrected = Record([Statement("title", "B")], uncorrected=record)
    assert stored.decode(stored.encode(corrected)) == corrected


def test_the_numbers_of_common_kinds_are_fixed():
    released = [msgspec.structs.astuple(stored.decode_kind(number))[:7] for number in range(45)]
    kinds = msgspec.json.encode(released)
    assert hashlib.sha256(kinds).hexdigest()[:16] == "4ea3c5c005173cbd"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content[:-3],
        lambda content: content.replace(b"\x92\x00", b"\x92\x7f"),
        lambda content: content.replace(b"ots", b"\xc0ts"),
        lambda content: b'{"statements":[]}',
    ],
)
def test_damage_is_noticed(spoil):
    with pytest.raises(ValueError):  # noqa: PT011
        stored.decode(spoil(stored.encode(Record([Statement("title", "Knots")]))))
