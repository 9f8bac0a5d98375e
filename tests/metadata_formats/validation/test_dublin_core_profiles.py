from xml.sax.saxutils import escape

import pytest
from lxml import etree

from metadata_formats.terms import TERMS, scheme_names
from metadata_formats.validation import validate
from metadata_formats.validation.basic import BASIC
from metadata_formats.validation.findings import Candidate
from metadata_formats.validation.thesis import THESIS
from tests.metadata_formats.examples import oai_dc, rows, thesis, write, xml

WHOLE = {
    "title": "纽结不变量",
    "creator": "张三",
    "granted": "2010-07-09",
    "grantor": "示例大学",
    "degreeLevel": "博士",
    "discipline": "基础数学",
}


def element(term, value, scheme=""):
    return f'<{term} scheme="{scheme}">{escape(value)}</{term}>'


def findings(profile, children):
    namespace = "http://cdls.nstl.gov.cn/basic/terms/" if profile == "basic" else "urn:oaihub:thesis:1.0"
    found = validate(Candidate(xml(f'<record xmlns="{namespace}">{children}</record>')), profile)
    return [(each.severity, each.check, each.path, each.clause) for each in found]


def test_each_standard_has_a_clause_for_exactly_its_terms_and_schemes():
    for name, term in TERMS.items():
        assert (BASIC.has(name), THESIS.has(name)) == (bool(term.basic_label), bool(term.thesis_label)), name
    assert all(standard.has(name) for standard in (BASIC, THESIS) for name in scheme_names(standard.name))


def test_no_example_of_wht_68_is_an_error(shared):
    warned = []
    for row in rows(shared / "standards" / "tables" / "thesis-examples.tsv"):
        value = row["value"].replace("\\n", "\n").replace("\\t", "\t")
        found = findings("thesis", element(row["term"], value, row["scheme"]))
        warned += [(severity, check, path) for severity, check, path, _ in found]
    assert warned == [
        ("warning", "misfit", term) for term in ("identifier", "isVersionOf", "relationOfAdditionalResource")
    ]


@pytest.mark.parametrize("profile", ["basic", "thesis", "thesis-minimal"])
def test_what_we_serve_conforms(profile):
    whole = thesis(**WHOLE, advisor="李四", language="中文", identifier="https://a.org/1", degreeTitle="理学博士")
    assert validate(Candidate(etree.fromstring(write(whole, profile.partition("-")[0]))), profile) == []


@pytest.mark.parametrize("profile", ["basic", "thesis"])
def test_an_empty_record_conforms(profile):
    assert [each[:2] for each in findings(profile, "")] == [("warning", "empty")]


@pytest.mark.parametrize(
    ("children", "finding"),
    [
        ("<dc:titel>Knots</dc:titel>", ("error", "no-such-term", "titel", "4")),
        ("<x:shelf>3</x:shelf>", ("warning", "extension", "shelf", "1")),
        (element("grantor", "示例大学"), ("warning", "extension", "grantor", "1")),
        (element("issued", "2010年7月", "W3CDTF"), ("error", "misfit", "issued", "4.4")),
        (element("issued", "2010年7月"), None),
        (element("issued", "光绪三年", "EY"), None),
        (element("identifier", "not one", "URI"), ("error", "misfit", "identifier", "4.7")),
        (element("type", "Text") + element("type", "Thesis", "DCMIType"), ("error", "misfit", "type[2]", "4.5")),
        (element("title", "2010", "W3CDTF"), ("error", "wrong-scheme", "title", "4.4")),
        (element("identifier", "10.1234/5", "DOI"), ("warning", "foreign-scheme", "identifier", "1")),
        ('<dc:title xml:lang="en_US">Knots</dc:title>', ("warning", "bad-language-tag", "title/@xml:lang", "4.9")),
    ],
)
def test_basic(children, finding):
    assert findings("basic", children) == ([finding] if finding else [])


@pytest.mark.parametrize(
    ("children", "finding"),
    [
        (element("title", "Knots") + element("alternative", "纽结"), ("error", "title-language", "title", "7.1.1")),
        (element("title", "Knots") + element("title", "纽结"), ("error", "title-language", "title[1]", "7.1.1")),
        (element("title", "Knots") + element("title", "Nœuds"), ("warning", "second-title", "title[2]", "7.2.1")),
        (element("title", "Knots") + element("alternative", "結び目の理論"), None),
        (element("title", "Sugoroku") + element("alternative", "双六") + element("language", "jpn"), None),
        (element("granted", "2010年7月9日"), ("error", "not-a-date", "granted", "7.1.6")),
        (element("granted", "2010-02-30", "GBT7408"), ("error", "not-a-date", "granted", "7.1.6")),
        (element("date", "2010"), ("warning", "recording-rule", "date", "7.1.6")),
        (element("date", "2010/07"), ("error", "not-a-date", "date", "7.1.6")),
        (element("hasVersion", "7-302-05909-9", "ISBN"), ("error", "misfit", "hasVersion", "7.3.11")),
        (element("degreeTitle", "999", "degreeCode"), ("error", "misfit", "degreeTitle", "7.3.20")),
        (element("organization", "示例大学"), ("warning", "recording-rule", "organization", "7.2.2")),
        (element("organization", "数学系"), ("warning", "recording-rule", "organization", "7.2.2")),
        (element("organization", "Univerzita Karlova. Ústav matematiky"), None),
        (element("grantor", "示例大学数学系"), ("warning", "recording-rule", "grantor", "7.2.28")),
        (element("grantor", "中国科学院研究生院"), None),
        (element("degreeLevel", "PhD"), ("warning", "recording-rule", "degreeLevel", "7.2.30")),
        (element("discipline", "数学"), ("warning", "recording-rule", "discipline", "7.2.27")),
        (element("page", "1-108"), ("warning", "recording-rule", "page", "7.2.15")),
        (element("extent", "108 p."), ("warning", "recording-rule", "extent", "7.2.14")),
        (element("type", "application/pdf"), ("warning", "recording-rule", "type", "7.1.7")),
        (element("language", "中文"), ("warning", "recording-rule", "language", "7.1.11")),
    ],
)
def test_thesis(children, finding):
    assert findings("thesis", children) == ([finding] if finding else [])


@pytest.mark.parametrize("left_out", WHOLE)
def test_thesis_minimal_names_each_of_its_six(left_out):
    children = "".join(element(term, value) for term, value in WHOLE.items() if term != left_out)
    term = "date" if left_out == "granted" else left_out
    assert findings("thesis-minimal", children) == [("error", "missing", term, "thesis-minimal")]


def test_thesis_minimal_counts_what_normalising_finds_and_not_what_it_refuses():
    source = oai_dc(
        "<dc:title>纽结</dc:title><dc:creator>佚名氏</dc:creator><dc:type>博士学位论文</dc:type><dc:date>someday</dc:date>"
        "<dc:publisher>示例大学</dc:publisher><dc:description>学科专业：示例学</dc:description>"
    )
    found = [(each.check, each.path, each.value) for each in validate(Candidate(source), "thesis-minimal")]
    assert found == [("missing", "date", "someday"), ("unplaced-discipline", "discipline", "示例学")]


def test_a_record_that_no_reader_knows_is_one_error():
    (finding,) = validate(Candidate(xml("<x:thing><x:part>1</x:part></x:thing>")), "basic")
    assert (finding.severity, finding.check) == ("error", "unreadable")
