import msgspec
import pytest
from lxml import etree

from metadata_formats import FORMATS, Record, Statement, crosswalk, normalise, sets_of, stored
from metadata_formats.added_words import is_chinese
from metadata_formats.disciplines import is_inferred, tree
from metadata_formats.disciplines.catalogues import english_paths
from metadata_formats.tabular import TableRow
from metadata_formats.tabular.row_xml import cells_of, row_xml
from metadata_formats.text import HAN
from tests.metadata_formats.examples import SCHEMA_BASE, harvested, record, served, write
from tests.support.schemas import assert_valid

INTERNATIONAL = ["oai_dc", "qdc", "oai_etdms", "oai_etdms11"]
KANSAS = {
    "title": "Wheat rust in Kansas",
    "creator": "Doe, Jane",
    "date": "2010",
    "degreeTitle": "Master of Science",
    "organization": "Department of Chemistry",
    "page": "120",
    "securityClassification": "public",
}


def with_discipline(code, basis):
    found = record(**KANSAS | {"organization": []})
    discipline = Statement("discipline", tree()[code].name, None, "disciplineList", code, basis=basis)
    return Record([*found.statements, discipline])


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"title": "纽结理论"}, True),
        ({"title": "基于 Deep Learning 的图像分割", "language": "en_US"}, True),
        ({"title": "Knot theory", "language": "zh"}, True),
        ({"title": "Knot theory", "creator": "张三", "language": ["en", "zh"]}, False),
        ({"title": "The idea of 道 in early Chinese thought"}, False),
        ({"title": "結び目の理論"}, False),
        ({"title": "日本経済史研究", "language": "ja"}, False),
        ({"creator": "张三"}, True),
        ({"creator": "Doe, Jane"}, False),
    ],
)
def test_a_work_is_chinese_by_its_language_or_its_title(terms, expected):
    assert is_chinese(record(**terms)) == expected


@pytest.mark.parametrize("prefix", INTERNATIONAL)
def test_a_kansas_thesis_has_no_chinese_and_is_read_back(prefix):
    first = record(**KANSAS)
    assert not HAN.search(write(first, prefix))
    assert {"Thesis", "Science—Chemistry", "Number of pages: 120"} <= {text for _, text in served(first, prefix)}
    second = harvested(first, prefix)
    assert sets_of(second) == sets_of(first)
    assert second.values("page") == ["120"]
    assert second.values("securityClassification") == ([] if prefix == "oai_etdms11" else ["public"])


@pytest.mark.parametrize("prefix", [*INTERNATIONAL, "basic", "thesis"])
def test_a_chinese_thesis_has_chinese_words(prefix):
    texts = {text for _, text in served(record(**KANSAS | {"title": "小麦锈病研究"}), prefix)}
    assert {"学位论文", "理学—化学"} <= texts
    assert "Thesis" not in texts


@pytest.mark.parametrize("prefix", ["basic", "thesis"])
def test_the_chinese_standards_stay_chinese(prefix):
    first = record(**KANSAS)
    assert {"学位论文", "硕士", "理学—化学"} <= {text for _, text in served(first, prefix)}


def test_a_second_hub_serves_the_same_english_from_the_thesis_format():
    for first in (record(**KANSAS), record(**KANSAS, type="学位论文", degreeLevel="硕士")):
        assert write(harvested(first, "thesis"), "oai_dc") == write(first, "oai_dc")


@pytest.mark.parametrize("prefix", ["oai_dc", "qdc", "oai_etdms"])
def test_what_the_source_wrote_stays(prefix):
    texts = [text or "" for _, text in served(record(**KANSAS, type=["学位论文"], degreeLevel="硕士"), prefix)]
    assert "学位论文" in texts
    assert any(text.endswith("硕士") for text in texts)


@pytest.mark.parametrize("prefix", INTERNATIONAL)
def test_the_type_is_not_said_twice(prefix):
    texts = [text.lower() for _, text in served(record(**KANSAS, type="thesis"), prefix) if text]
    assert texts.count("thesis") == 1


@pytest.mark.parametrize("prefix", INTERNATIONAL)
@pytest.mark.parametrize("code", ["03", "0301", "070101", "0852"])
@pytest.mark.parametrize("basis", ["inferred from word “x”", "organization"])
def test_an_inferred_discipline_is_read_back_as_inferred_and_a_stated_one_as_stated(prefix, code, basis):
    second = harvested(with_discipline(code, basis), prefix)
    assert [(s.code, is_inferred(s)) for s in second.all("discipline")] == [(code, basis != "organization")]


def test_every_english_path_leads_back_to_its_discipline():
    for code, path in english_paths().items():
        found = normalise(Record([Statement("type", "Thesis"), Statement("subject", path)]))
        assert [s.code for s in found.all("discipline")][:1] == [code], path


@pytest.mark.parametrize("prefix", [*INTERNATIONAL, "basic", "thesis"])
def test_content_of_the_first_release_is_still_valid(shared, prefix):
    # Title, the type with the code "thesis", a master's level, and the main date.
    content = msgspec.msgpack.encode(
        [[0, 22, 38, 29], [t.encode() for t in ("Rust", "2010", "学位论文", "硕士")], [], [], None]
    )
    assert stored.decode(content).values("degreeLevel") == ["硕士"]
    document = FORMATS[prefix].write_stored(content, SCHEMA_BASE)
    assert_valid(document)
    assert "level:master" in sets_of(crosswalk(etree.fromstring(document)))


@pytest.mark.parametrize(("code", "basis"), [("0703", None), ("0703", "inferred from subject “Rust”"), ("02", None)])
def test_a_csv_export_is_in_the_theses_own_language_and_is_served_the_same_when_imported(code, basis):
    first = normalise(with_discipline(code, basis))
    cells = cells_of(first) | {"oaihub:key": "1"}
    assert not HAN.search(cells["discipline"] + cells["degreeLevel"] + cells["type"])
    again = crosswalk(etree.fromstring(row_xml(TableRow("line 2", list(cells.items())))))
    assert sorted(served(again, "oai_dc")) == sorted(served(first, "oai_dc"))
