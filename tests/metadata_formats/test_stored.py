import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metadata_formats import Problem, Record, Statement, stored
from metadata_formats.record import Extension
from tests.metadata_formats.examples import thesis

TEXT = st.text(max_size=5) | st.just("ÿ" * 127 + "a")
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
    assert {*Statement.__struct_fields__} - {"value", "wording"} == {*stored.Kind.__struct_fields__} - {"is_wording"}


def test_the_stored_form_is_fixed_and_may_gain_fields():
    date = ["date", "W3CDTF", "main", "note", "zh", {"name": "n", "label": "l"}]
    kinds = [msgspec.msgpack.encode(kind) for kind in (["title"], date, [*date, True])]
    row = [kinds, b"Knots\xff2009\xffKnots\xff", [[0, 2]], [["k", "t", "v"]], "<a/>"]
    dated = Statement("date", "2009", "zh", "W3CDTF", "main", "Knots", "note", Extension("n", "l"))
    record = Record([Statement("title", "Knots"), dated], [Problem("k", "t", "v")], "<a/>")
    assert stored.encode(record) == msgspec.msgpack.encode(row)
    assert stored.decode(msgspec.msgpack.encode([*row, "of a later release"])) == record


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content[:-3],
        lambda content: content.replace(b"ots", b"\xffts"),
        lambda content: content.replace(b"ots", b"\xc0ts"),
        lambda content: b'{"statements":[]}',
    ],
)
def test_damage_is_noticed(spoil):
    with pytest.raises(ValueError):  # noqa: PT011
        stored.decode(spoil(stored.encode(Record([Statement("title", "Knots")]))))
