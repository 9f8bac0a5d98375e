import pymarc
import pytest

from metadata_formats import FORMATS, richest
from metadata_formats.writers import cnmarc, marc21
from metadata_formats.writers.marc_fields import Header
from tests.metadata_formats.examples import harvested, record, thesis, write
from tests.support.marc import field
from tests.support.schemas import assert_valid

HEADER = Header.of_served("oai:hub.example:north/1", "2026-03-01T08:00:00Z")
WESTERN = {
    "title": "The knots: a study",
    "alternative": "Les nœuds",
    "creator": ["Doe, Jane A. (Jane Ann), 1971-", "John Roe"],
    "advisor": "Poe, Ann, Jr.",
    "grantor": "Example University",
    "degreeTitle": "Ph.D.",
    "discipline": "Chemistry",
    "date": "2020-05-12",
    "language": "en",
    "abstract": "One.\nTwo.",
    "subject": "Topology",
    "rights": ["info:eu-repo/semantics/embargoedAccess", "https://creativecommons.org/licenses/by/4.0/"],
    "embargoEnd": "2031-01-31",
    "identifier": ["https://repository.example.edu/handle/1/2", "https://repository.example.edu/1.pdf"],
}
CHINESE = {
    "title": "图像识别：方法与应用",
    "creator": "张伟",
    "advisor": "李娜",
    "grantor": "北方大学",
    "degreeTitle": "理学硕士",
    "discipline": "基础数学",
    "date": "2020-05",
    "description": "中图分类号：O189",
}


def missing(written, *lines):
    return [line for line in lines if field(line) not in written.fields]


def test_marc_21_has_the_fields_and_indicators_of_a_thesis(shared):
    assert_valid(write(thesis(**WESTERN), "marc21"))
    assert not missing(
        marc21.to_marc21(thesis(**WESTERN), HEADER),
        "001 oai:hub.example:north/1",
        "008 260301s2020    xx |||| om   |00| 0 eng d",
        "040    $ahub.example$beng$chub.example",
        "041    $aeng",
        "100 1  $aDoe, Jane A.$q(Jane Ann)$d1971-$eauthor$4aut",
        "245 14 $aThe knots$ba study",
        "246 3  $aLes nœuds",
        "264  1 $a[Place of publication not identified]$bExample University$c2020",
        "502    $gDoctoral dissertation$bPh.D.$cExample University$d2020",
        "506 1  $aEmbargoed$g20310131$uhttp://purl.org/coar/access_right/c_f1cf",
        "520 3  $aOne. Two.",
        "650  4 $aScience—Chemistry",
        "653    $aTopology",
        "700 1  $aRoe, John$eauthor$4aut",
        "700 1  $aPoe, Ann$cJr.$edegree supervisor$4dgs",
        "710 2  $aExample University$edegree granting institution$4dgg",
        "856 40 $uhttps://repository.example.edu/handle/1/2",
        "856 40 $3Full text$uhttps://repository.example.edu/1.pdf$qapplication/pdf",
    )


def test_access_comes_back_from_marc_21():
    first, terms = thesis(**WESTERN), ("accessStatus", "embargoEnd", "license", "landingPage", "fullText")
    assert [len(first.values(term)) for term in terms] == [1] * 5
    assert sorted(harvested(first, "marc21").values(*terms)) == sorted(first.values(*terms))


def test_a_thesis_with_little_in_it_invents_nothing():
    written = marc21.to_marc21(thesis(title="图像识别研究"), HEADER)
    assert not missing(written, "245 00 $a图像识别研究", "502    $g学位论文")
    assert written.control("008")[6:15] == "nuuuuuuuu"
    assert not written.all("100", "506", "856", "338")
    assert not FORMATS["marc21"].accepts(record(title="Knots", type="Poster"))


@pytest.mark.parametrize(("encoding", "character_set"), [("utf-8", "50  "), ("gb18030", "0191")])
def test_cnmarc_has_the_fields_of_a_thesis_and_declares_its_character_set(encoding, character_set):
    assert not missing(
        cnmarc.to_cnmarc(thesis(**CHINESE), HEADER, encoding),
        f"100    $a20260301d2020    k  y0chiy{character_set}    ea",
        "101 0  $achi",
        "200 1  $a图像识别$b硕士学位论文$e方法与应用$f张伟著$g李娜指导",
        "328  0 $b理学硕士$c基础数学$e北方大学$d20200500",
        "690    $aO189",
        "701  0 $a张伟$4著",
        "702  0 $a李娜$4指导",
        "712 02 $a北方大学$4授予",
        "801  0 $aCN$bhub.example$c20260301",
    )


@pytest.mark.parametrize(("writer", "abstract", "title"), [(marc21, "520", "245"), (cnmarc, "330", "200")])
def test_what_is_too_long_for_iso_2709_is_split_or_shortened_with_a_warning(writer, abstract, title):
    def written(**terms):
        data, warnings = writer.to_iso2709(thesis(**CHINESE | terms), HEADER)
        return pymarc.Record(data, force_utf8=True), " ".join(warnings)

    read, warning = written(abstract="这是一句话。" * 2000)
    assert "".join(each["a"] for each in read.get_fields(abstract)) == "这是一句话。" * 2000
    assert "written whole over 4 fields" in warning
    read, warning = written(title="长" * 5000)
    assert read[title]["a"].endswith("长…")
    assert f"field {title} is too long" in warning
    read, warning = written(abstract="长" * 50_000, securityClassification="机密")
    assert f"({abstract}) are left out" in warning
    assert all(text in str(read) for text in ("ISO 2709", "张伟", "李娜", "机密"))


def test_a_hub_prefers_its_richer_formats_to_marc_21():
    order = richest((prefix, FORMATS[prefix].namespace) for prefix in sorted(FORMATS))
    assert {"thesis", "oai_etdms", "basic", "qdc"} <= set(order[: order.index("marc21")])
