import pytest

from metadata_formats import Record, Statement, normalise
from metadata_formats.normalisers.encoding_schemes import fits_scheme, normal_form
from tests.metadata_formats.examples import harvested, kinds, record, write
from tests.support.schemas import assert_valid

# Term, scheme, a value that fits, its normal form, and values that do not fit.
SCHEMES = [
    ("temporal", "W3CDTF", "0618 - 06", "0618-06", ["2010-02-30", "2010年7月", "2010-7-9", "2010-07-09T25:00Z"]),
    ("date", "GB/T 7408—2005", "20100709", "2010-07-09", ["201007", "2010-07-09T10:00:00Z or so"]),
    ("temporal", "period", "name = 唐;start:0618;end:0907", "name=唐; start=0618; end=0907;", ["start=2010; end=2009"]),
    ("temporal", "DCMI Period", "start=Cambrian; scheme=Geological", "start=Cambrian; scheme=Geological;", ["start=x"]),
    ("temporal", "EY", "唐贞观三年", "唐贞观三年", ["2010", "公元2010年", "唐代"]),
    ("spatial", "DCMIPoint", "north = -31. 9; east=115.8", "east=115.8; north=-31.9;", ["east=1", "east=1; north=91"]),
    ("spatial", "Point", "east=5000;north=700;units=m", "east=5000; north=700; units=m;", ["east=1; north=nan"]),
    ("spatial", "Box", "southlimit=1;northlimit=2", "northlimit=2; southlimit=1;", ["northlimit=1; southlimit=2"]),
    ("spatial", "GB/T 2659—2000", "chn", "CN", ["XX", "China", "999"]),
    ("spatial", "ISO3166", "156", "CN", ["CN-ZZZ"]),
    ("type", "DCMI Type", "moving image", "MovingImage", ["学位论文"]),
    ("format", "MIME", "Text/HTML; charset=UTF-8", "text/html; charset=UTF-8", ["pdf", "paper/a4"]),
    ("identifier", "URI", "tag:example.org,2010:1", "tag:example.org,2010:1", ["211030/99", "http://a b"]),
    ("identifier", "DOI", "10.1234/5", "10.1234/5", ["11.1234/5"]),
    ("hasVersion", "ISBN", "7 - 302 - 05909 - 8", "7-302-05909-8", ["7-302-05909-9", "ISSN 1672-5085"]),
    ("isPartOf", "ISSN", "16725085", "1672-5085", ["1672-5086"]),
    ("language", "GB/T 4880.2—2000", "ZHO", "chi", ["zh", "中文"]),
    ("subject", "中图法", "tp391. 41", "TP391.41", ["计算机", "L12", "TZ1", "391.41"]),
    ("subject", "CLC", "TS941.7-62(2)", "TS941.7-62(2)", ["Topology"]),
    ("degreeTitle", "学位名称代码", "207", "理学博士", ["299", "Doctor of Science"]),
]


@pytest.mark.parametrize(("term", "scheme", "sent", "normal", "misfits"), SCHEMES)
def test_a_value_that_fits_its_scheme_is_served_in_normal_form(shared, term, scheme, sent, normal, misfits):
    assert normal_form(sent, scheme) == normal
    assert [value for value in misfits if fits_scheme(value, scheme)] == []
    first = normalise(Record([Statement(term, sent, scheme=scheme), Statement("type", "Thesis")]))
    assert first.all(term)[0].scheme
    assert (first.values(term)[0], first.problems) == (normal, [])
    for prefix in ("basic", "qdc", "thesis"):
        assert_valid(write(first, prefix))
    assert normal in harvested(first, "thesis").values(term)


def test_language_tags_and_disciplines_are_checked_and_a_list_that_we_lack_is_not():
    assert (normal_form("ZH-hant", "RFC 4646"), fits_scheme("zh_CN", "RFC3066")) == ("zh-Hant", False)
    assert (fits_scheme("070101", "学科/专业目录"), fits_scheme("其他", "discipline list")) == (True, False)
    assert fits_scheme("anything", "LCSH")


@pytest.mark.parametrize(
    ("term", "scheme"),
    [("subject", "CLC"), ("spatial", "Box"), ("temporal", "W3CDTF"), ("format", "IMT"), ("source", "URI")],
)
def test_a_value_that_does_not_fit_is_served_without_the_scheme_and_reported(term, scheme):
    found = normalise(Record([Statement(term, "别的", scheme=scheme)]))
    assert (found.statements, kinds(found)) == ([Statement(term, "别的")], ["does not fit its scheme"])


def test_a_scheme_tells_which_kind_of_coverage_is_meant():
    found = normalise(Record([Statement("coverage", "cn", scheme="dcterms:ISO3166")]))
    assert found.statements == [Statement("spatial", "CN", scheme="ISO3166")]


@pytest.mark.parametrize(
    ("wording", "year"),
    [
        ("明萬曆四十八年", "1620"),
        ("清乾隆六十年", "1795"),
        ("光绪戊申年", "1908"),
        ("天聪元年", "1627"),
        ("民國前3年", "1909"),
        ("中華民國 102 年 6 月 5 日", "2013-06-05"),
    ],
)
def test_a_year_of_an_era_is_converted_and_its_wording_kept(wording, year):
    assert [(s.value, s.scheme) for s in record(date=wording).statements] == [(year, "W3CDTF"), (wording, "EY")]


@pytest.mark.parametrize(
    "wording", ["唐贞观三年", "光绪九十年", "康熙壬寅年", "西夏正德二年", "清天顺二年", "乾隆年间"]
)
def test_an_era_that_is_unknown_or_ambiguous_is_kept_and_reported(wording):
    found = record(date=wording)
    assert (found.values("date"), kinds(found)) == ([wording], ["era not converted"])
