from contextlib import suppress

import pymarc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from metadata_formats import UnreadableMetadata, crosswalk
from metadata_formats.marc import Field, MarcRecord, flavour_of, iso2709, marcxml
from tests.support.marc import UNIMARC_CODES, iso2709_entries, marc
from tests.support.schemas import assert_valid

SEGMENTED = "00000nam  2200000   452 "
NOT_UNICODE = "00000nam  2200000   4500"
FIRST, MIDDLE, LAST = (iso2709.encode(marc(f"001 {n}", f"200 $A示例题名{n}", "300 $A张三")) for n in range(3))
TEXT = st.text(st.characters(codec="utf-8", min_codepoint=32, exclude_characters="\ufffe\uffff") | st.just("\n"))


def only(data):
    (entry,) = iso2709_entries(data)
    assert entry.cause is None
    return entry.record


def numbers(data):
    return [entry.record and entry.record.control_number for entry in iso2709_entries(data)]


def with_raw_text(tag, text, *others):
    """A record whose one $a holds these bytes."""
    blank = "~" * len(text)
    return iso2709.encode(marc(f"{tag} $a{blank}", *others, leader=NOT_UNICODE)).replace(blank.encode(), text)


@st.composite
def records(draw):
    indicators, code, own = draw(st.integers(0, 3)), draw(st.integers(1, 2)), draw(st.sampled_from([0, 2]))
    # With two digits for a length, fields often need several directory entries.
    leader = f"00000nam a{indicators}{code + 1}00000   {draw(st.sampled_from('245'))}5{own}0"
    segments = st.sampled_from("01A" if own else "0")
    control = st.builds(Field, st.sampled_from(["001", "008"]), data=TEXT, segment=segments)
    subfield = st.tuples(st.text("Aaz9", min_size=code, max_size=code), TEXT | TEXT.map(lambda text: text * 9))
    data = st.builds(
        Field,
        st.sampled_from(["010", "200", "600", "AVA"]),
        st.lists(subfield, min_size=1, max_size=3).map(tuple),
        st.text("01 |", min_size=indicators, max_size=indicators),
        segment=segments,
    )
    return MarcRecord(leader, (*draw(st.lists(control, max_size=2)), *draw(st.lists(data, min_size=1, max_size=4))))


@settings(derandomize=True, database=None, deadline=None, max_examples=80)
@given(record=records())
def test_any_record_survives_iso_2709_and_valid_marcxchange(shared, record):
    read = only(iso2709.encode(record))
    assert read.fields == record.fields
    assert (read.leader[5:12], read.leader[17:]) == (record.leader[5:12], record.leader[17:])
    document = etree.tostring(marcxml.to_element(read))
    assert_valid(document)
    assert marcxml.from_element(etree.fromstring(document)) == read


@pytest.mark.parametrize(("name", "count"), [("unimarc-bnf-6.mrc", 6), ("unimarc-serials-first150.mrc", 150)])
def test_real_files_give_the_fields_that_pymarc_gives_and_are_not_taken_for_ccfc(shared, name, count):
    data = (shared / "real" / "files" / name).read_bytes()
    assert iso2709.is_iso2709(data)
    ours = [entry.record for entry in iso2709_entries(data)]
    theirs = [record for record in pymarc.MARCReader(data, force_utf8=True) if record]
    assert len(ours) == len(theirs) == count
    for our, their in zip(ours, theirs, strict=True):
        assert our.leader == str(their.leader)
        assert list(our.fields) == [
            Field(f.tag, data=f.data) if f.control_field else Field(f.tag, tuple(f.subfields), "".join(f.indicators))
            for f in their.fields
        ]
        assert flavour_of(our) == "unimarc"
        assert crosswalk(marcxml.to_element(our)).values("title")


def test_a_directory_of_14_characters_gives_segment_and_occurrence():
    directory = b"00100020000000" + b"20000090000200" + b"20000090001110" + b"20000090002011"
    data = b"7\x1e00\x1fAPart\x1e00\x1fAHost\x1e00\x1fAAlso\x1e\x1d"
    raw = b"00111nam  2200081   452 " + directory + b"\x1e" + data
    record = marc("001 7", "200 00$APart", "200/1 00$AHost", "200/1 00$AAlso", leader=SEGMENTED)
    assert iso2709.encode(record) == raw
    assert only(raw).fields == record.fields


@pytest.mark.parametrize("between", [b"", b"\n", b"\r\n", b"\r\n\r\n", b"\x00\x00  "])
def test_what_lies_between_records_is_passed_over(between):
    data = b"\xef\xbb\xbf" + between + between.join([FIRST, MIDDLE, LAST]) + between + b"\x1a"
    assert iso2709.is_iso2709(data)
    assert numbers(data) == ["0", "1", "2"]


def test_either_terminator_may_be_missing_at_the_end_of_a_record():
    assert numbers(b"\r\n".join([FIRST[:-1], MIDDLE[:-2] + b"\x1d", LAST[:-1], b""])) == ["0", "1", "2"]


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (MIDDLE[:-9], "cut short"),
        (MIDDLE[:30], "does not begin with a leader"),
        (b"abcde" + MIDDLE[5:], "in digits"),
        (MIDDLE[:28] + b"x" + MIDDLE[29:], "has the entry"),
        (MIDDLE[:28] + MIDDLE[29:], "12-character entries"),
        (MIDDLE[:48] + MIDDLE[60:], "does not list"),
        (MIDDLE.replace("题名".encode(), b""), "field 200 does not end"),
        (MIDDLE.replace("张".encode(), b"\xe5\xbc?"), "invalid bytes"),
        (b"\xff\xfe rubbish\x1d", "does not begin with a leader"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_record_is_kept_with_its_cause_and_its_neighbours_are_read(damaged, cause):
    assert numbers(FIRST + damaged + LAST) == ["0", None, "2"]
    assert iso2709.is_iso2709(damaged + LAST)
    entry, _ = iso2709_entries(damaged + LAST)
    assert entry.raw == damaged
    assert cause in entry.cause


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(start=st.integers(0, len(MIDDLE) - 1), cut=st.integers(0, 8), noise=st.binary(max_size=4))
def test_no_damage_reaches_a_neighbour_or_raises(start, cut, noise):
    entries = list(iso2709_entries(FIRST + MIDDLE[:start] + noise + MIDDLE[start + cut :] + LAST))
    assert (entries[0].raw, entries[-1].raw) == (FIRST, LAST)
    assert len(entries) >= 3
    for entry in entries:
        with suppress(UnreadableMetadata):
            assert entry.cause or crosswalk(marcxml.to_element(entry.record))


def test_a_wrong_length_in_the_leader_is_repaired_and_reported():
    (entry,) = iso2709_entries(b"99999" + MIDDLE[5:])
    assert entry.record.fields == only(MIDDLE).fields
    assert entry.repairs == ("wrong sizes in the ISO 2709 leader",)


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("gb18030", "黄土边坡的稳定性𠀀"),
        ("gb18030", "臺灣經濟發展之研究"),
        ("big5", "臺灣經濟發展之研究"),
        ("gbk", "镕"),
    ],
)
def test_chinese_encodings_are_found_whatever_the_leader_says(encoding, title):
    record = marc(f"200 $A{title}")
    assert only(iso2709.encode(record, encoding)).fields == record.fields


@pytest.mark.parametrize(("old", "new"), [("gb18030", "utf-8"), ("utf-8", "gb18030")])
def test_a_file_saved_again_in_another_encoding_gives_the_same_fields(old, new):
    record = marc("030 $BGB18030", "200 $A黄土边坡", "300 $A张三")
    assert only(iso2709.encode(record, old).decode(old).encode(new)).fields == record.fields


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        (b"Th\xe1ese d'\xe2etat", "Thèse d'état"),
        (b"\xa1\xe2od\xe2z", "Łódź"),
        (b"Ji\xe9r\xe2i", "Jiří"),
        (b"\xb3\xbd\xf2\xbcc", "được"),
        (b"H\x1bb2\x1bsO", "H₂O"),
    ],
)
def test_marc_21_may_be_in_marc_8(raw, text):
    assert only(with_raw_text("245", raw)).fields[0].first("a") == text


@pytest.mark.parametrize("text", ["Müller", "Université de Liège", "García Hernández", "École", "José"])
def test_marc_21_whose_accents_make_no_sense_as_marc_8_is_latin_1(text):
    assert only(with_raw_text("245", text.encode("latin-1"))).fields[0].first("a") == text


@pytest.mark.parametrize("tag", ["245", "200"])
@pytest.mark.parametrize(
    ("encoding", "text"), [("gb18030", "黄土边坡（一）"), ("big5", "臺灣經濟之研究"), ("gbk", "机密")]
)
def test_marc_21_and_unimarc_may_be_in_a_chinese_encoding(tag, encoding, text):
    assert only(with_raw_text(tag, text.encode(encoding))).fields[0].first("a") == text


def test_unimarc_in_iso_5426_is_refused_rather_than_garbled():
    (entry,) = iso2709_entries(with_raw_text("200", b"Th\xc1ese d'\xc2etat", UNIMARC_CODES))
    assert "export it again in UTF-8" in entry.cause


def test_a_record_too_long_for_the_format_is_refused():
    with pytest.raises(iso2709.TooLong, match="holds 99,999"):
        iso2709.encode(marc("600 $A" + "x" * 100_000))


@pytest.mark.parametrize("data", [b"", b"title,author\n" + b"1" * 60, b"<a>" + FIRST + b"</a>", b"PK\x03\x04" + FIRST])
def test_other_files_are_not_recognised(data):
    assert not iso2709.is_iso2709(data)
