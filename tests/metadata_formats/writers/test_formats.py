import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from metadata_formats import FORMATS, SCHEMA_DIRECTORY, Record, Statement, is_withheld, normalise, sets_of
from metadata_formats.record import Extension
from metadata_formats.terms import TERMS, scheme_names
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, SCHEMA_BASE, harvested, record, served, thesis, write
from tests.support.schemas import assert_valid

PIECES = (
    "2010|-02|-30|0000|T24:00:00|T10:18:33Z|+14:30|民國98年|start="
    "|http://|a.org|:99999999|%|#|[|urn:|text|Text|/pdf|en|zh_CN"
    '|&amp;|&#0;|<i>|</i>|]]>|"|\n| |;|：|—|导师：|摘要：'
    "|学科：|理学|基础数学|070101|207|博士|Master of Arts|Thesis"
    "|Thesis (M.A.)--|Example University|, Dept. of Physics"
    "|示例大学|电子工程系|张三|教授|，|、| = |A study of knots|_|[D]. |east=1; north=2|CN|TP391|Jane B. Doe| and "
    "|, 2004.|Poster|无|密级：|公开|Ã³|\x00|\ud800|²|٢٠١٠"
)
TEXT = st.lists(st.sampled_from(PIECES.split("|")) | st.text(max_size=3), min_size=1, max_size=4).map("".join)
STATEMENTS = st.builds(
    Statement,
    st.sampled_from(list(TERMS)) | st.sampled_from(["date", "description", "identifier", "type"]),
    TEXT,
    st.none() | TEXT,
    st.none() | st.sampled_from([*scheme_names("basic"), *scheme_names("thesis")]),
    st.none() | TEXT,
    st.none() | TEXT,
)
CLASSIFYING = st.builds(
    Statement,
    st.sampled_from(
        ["title", "subject", "description", "contributor", "advisor", "publisher", "grantor", "organization", "type"]
    ),
    TEXT,
)
A_THESIS = [Statement("type", "Thesis"), Statement("date", "2020")]


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=int(os.environ.get("PROPERTY_EXAMPLES", "150")))
@given(statements=st.lists(STATEMENTS | CLASSIFYING, max_size=8))
def test_any_record_is_valid_in_every_format_and_is_the_same_downstream(shared, statements):
    first = normalise(Record(statements + A_THESIS))
    for prefix in FORMATS:
        if prefix in DUBLIN_CORE_FAMILY or FORMATS[prefix].accepts(first):
            assert_valid(write(first, prefix))
    second = harvested(first, "thesis")
    assert write(second, "thesis") == write(first, "thesis")
    assert (sets_of(second), is_withheld(second)) == (sets_of(first), is_withheld(first))


@pytest.mark.parametrize("prefix", DUBLIN_CORE_FAMILY)
def test_a_record_keeps_its_namespaces_inside_a_response_and_names_its_schema(prefix):
    oai = "http://www.openarchives.org/OAI/2.0/"
    root = etree.fromstring(f'<metadata xmlns="{oai}">{write(thesis(date="2010"), prefix)}</metadata>')[0]
    assert oai not in {etree.QName(element).namespace for element in root.iter()}
    namespace, url = root.get("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation").split()
    assert namespace == etree.QName(root).namespace == FORMATS[prefix].namespace
    assert url == FORMATS[prefix].schema_url(SCHEMA_BASE)
    assert url.startswith(SCHEMA_BASE) == (SCHEMA_DIRECTORY / f"{prefix}.xsd").exists()


def test_thesis_formats_accept_only_theses_and_etdms_only_dated_ones():
    def formats_of(each):
        return {prefix for prefix in DUBLIN_CORE_FAMILY if FORMATS[prefix].accepts(each)}

    assert formats_of(record(title="Knots", date="2010")) == {"oai_dc", "basic", "qdc"}
    assert formats_of(thesis(available="2030")) == {"oai_dc", "basic", "qdc", "thesis"}
    assert formats_of(thesis(date="2010")) == set(DUBLIN_CORE_FAMILY)


def test_oai_dc_has_the_title_first_one_date_one_publisher_and_an_openaire_type():
    found = thesis(alternative="Knots", title="纽结", publisher="示例大学", degreeLevel="PhD", date=["2011", "2010-07"])
    assert served(found, "oai_dc") == [
        ("title", "纽结"),
        ("title", "Knots"),
        ("description", "博士"),
        ("publisher", "示例大学"),
        ("date", "2010-07"),
        ("type", "info:eu-repo/semantics/doctoralThesis"),
        ("type", "学位论文"),
        ("type", "Text"),
    ]


def test_the_thesis_format_has_codes_advisors_and_the_wording_of_a_discipline():
    first = thesis(advisor="张三", committeeMember="李四", discipline=["基礎數學", "其他"], degreeTitle="207")
    written = write(first, "thesis")
    assert '<dc:contributor xsi:type="thesis:Advisor">张三<' in written
    assert 'code="070101">理学—数学—基础数学</thesis:discipline><thesis:discipline role="wording">基礎數學<' in written
    assert 'code="207">理学博士<' in written
    assert 'code="doctoral">博士<' in written
    people_and_disciplines = ("advisor", "committeeMember", "discipline")
    assert harvested(first, "thesis").all(*people_and_disciplines) == first.all(*people_and_disciplines)


def test_etdms_has_empty_required_elements_and_the_wording_of_the_source():
    found = served(thesis(granted="2010-07-09T10:00:00Z", degreeLevel="Master's", discipline="Physics"), "oai_etdms")
    assert found == [
        *[
            ("title", None),
            ("creator", None),
            ("subject", None),
            ("date", "2010-07-09"),
            ("type", "学位论文"),
            ("type", "Text"),
        ],
        *[("identifier", None), ("level", "Master's"), ("discipline", "Physics")],
    ]


def test_a_date_that_falls_back_to_the_main_one_is_written_once():
    dated = thesis(title="纽结", issued="2006", created=["2006", "2005"])
    assert [text for name, text in served(dated, "thesis") if name == "date"] == ["2006", "2005"]
    assert 'code="main">2006<' in write(dated, "thesis")


def test_a_value_that_takes_a_label_is_not_written_beside_the_same_words():
    local = Statement("description", "12", extension=Extension("studentNumber", "学号"))
    said = Record([Statement("description", "学号：12"), local, Statement("description", "座号：12")])
    assert [text for name, text in served(said, "oai_dc") if name != "type"] == ["学号：12", "座号：12"]
    assert [text for _, text in served(said, "thesis")] == ["学号：12", "12", "座号：12"]


def test_a_discipline_is_repeated_only_with_another_wording():
    wordings = ("数学系", "Mathematics", "数学系")
    placed = Record([Statement("discipline", "数学", None, "disciplineList", "0701", each) for each in wordings])
    assert [text for _, text in served(placed, "thesis")] == ["数学", "数学系", "数学", "Mathematics"]
    assert [text for name, text in served(placed, "oai_dc") if name != "type"] == ["数学", "数学系", "Mathematics"]


@pytest.mark.parametrize("prefix", ["oai_dc", "basic", "qdc", "thesis"])
def test_a_percent_sign_is_text_in_labels_values_and_addresses(prefix):
    local = Record([Statement("description", "5%b & 6%", extension=Extension("share", "比例（%s）"))])
    root = etree.fromstring(FORMATS[prefix].write(local, "http://localhost/%E8%AE%BA/"))
    assert root[0].get("label", "") + root[0].text in ("比例（%s）5%b & 6%", "比例（%s）：5%b & 6%")
