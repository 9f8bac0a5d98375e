import pytest

from metadata_formats import is_withheld
from tests.metadata_formats.examples import kinds, record, rows, thesis


def test_the_shared_cases_are_normalised_as_listed(shared):
    for row in rows(shared / "cases/values.tsv"):
        found = thesis(**{row["sent_as"]: row["input"]})
        assert is_withheld(found) == (row["note"] == "withheld"), row
        if not row["term"]:
            assert found.problems, row
            assert not found.all(row["sent_as"]), row
        for value in filter(None, row["value"].split(" | ")):
            (statement,) = (s for s in found.all(row["term"]) if s.value == value)
            assert (row["code_or_scheme"] or None) in (None, statement.code, statement.scheme), row
        if "scheme EY" in row["note"]:
            assert [s.value for s in found.all("date") if s.scheme == "EY"] == [row["input"]]


@pytest.mark.parametrize(
    ("term", "sent", "expected"),
    [
        ("date", "Spring 2015", ["2015"]),
        ("date", "c1999.", ["1999"]),
        ("date", "2010年十二月二十五日", ["2010-12-25"]),
        ("date", "民国一百零二年", ["2013", "民国一百零二年"]),
        ("date", "1796 April 2 - 1801 June 2", ["start=1796-04-02; end=1801-06-02;"]),
        ("date", "[between 1868 and 1912]", ["start=1868; end=1912;"]),
        ("language", "US_en", ["eng"]),
        ("language", "中英文", ["chi", "eng"]),
        ("date", "MONTHS_WITHHELD:1200", []),
        ("language", "中文；英文", ["chi", "eng"]),
        ("language", "汉语", ["chi"]),
        ("language", "patois de Valbonnais", []),
        ("language", "GE", []),
        ("title", " A\x00\n  title\ufeff ", ["A title"]),
        ("title", "x<sup>2</sup> and T<sub>c</sub>, a<b and <p>", ["x² and T_{c}, a<b and <p>"]),
        ("title", "Dvor\u030ca\u0301k, 5 \u2126, \uf9e1", ["Dvořák, 5 \u2126, \uf9e1"]),
        ("title", "Unknown", ["Unknown"]),
        ("abstract", "<p>One.</p><p>Two &amp;amp; three.</p>", ["One.\nTwo & three."]),
        ("tableOfContents", "引言\t1\n  方法\t\t21", ["引言\t1\n方法\t21"]),
        ("identifier", "http://example.org/?a=1&copy=2", ["http://example.org/?a=1&copy=2"]),
        ("subject", "Physics, General|Cinema", ["Physics, General", "Cinema"]),
        ("subject", "|Vub| (b; u)", ["|Vub| (b; u)"]),
        ("creator", "张三；李四", ["张三", "李四"]),
        ("description", "Graduation date: to be set", ["Graduation date: to be set"]),
    ],
)
def test_a_value_is_normalised(term, sent, expected):
    found = record(**{term: sent})
    assert found.values(term) == expected
    assert bool(found.problems) == (not expected)


@pytest.mark.parametrize(
    ("value", "scheme"),
    [
        ("http://example.org/论文?a=1#b", "URI"),
        ("http://example.org/100%", None),
        ("doi:10.1234/5", "DOI"),
        ("ISSN 1672-5085", "ISSN"),
        ("7-302-05909-8", "ISBN"),
        ("16725085", None),
    ],
)
def test_a_scheme_is_claimed_only_for_a_value_that_fits(value, scheme):
    assert record(identifier=value).all("identifier")[0].scheme == scheme


def test_one_note_with_several_labels_gives_several_statements():
    found = thesis(description="学科专业：基础数学；导师：张三；李四 答辩日期：2010年6月1日")
    assert found.values("discipline") == ["理学—数学—基础数学"]
    assert found.values("advisor") == ["张三", "李四"]
    assert found.values("defenseDate") == ["2010-06-01"]


def test_a_term_that_the_model_lacks_is_reported():
    assert kinds(record(shelf="12")) == ["unknown element"]
