import pytest

from metadata_formats import crosswalk, is_thesis, main_date, set_name, sets_of
from metadata_formats.materials import CATEGORIES, code_lists
from tests.metadata_formats.examples import served, write
from tests.metadata_formats.materials.datasets import dataset, fullest


def party(role, names="<rpOrgName>甲所</rpOrgName>"):
    return f"<idPoC>{names}<role>{role}</role></idPoC>"


def added(prefix, **parts):
    """What the parts add to the smallest record."""
    smallest = served(crosswalk(dataset()), prefix)
    return [pair for pair in served(crosswalk(dataset(**parts)), prefix) if pair not in smallest]


def test_the_smallest_record_in_qualified_dublin_core():
    assert served(crosswalk(dataset()), "qdc") == [
        ("title", "铝合金疲劳数据"),
        ("subject", "有色金属及其合金"),
        ("subject", "430.4020"),
        ("abstract", "虚构的数据。"),
        ("created", "2023-11-20"),
        ("type", "Dataset"),
        ("language", "chi"),
    ]


def date(kind):
    return f"<resRefDate><refDate>20240105</refDate><refDateType>{kind}</refDateType></resRefDate>"


def content(children):
    return f"<contInfo><healthCont>{children}</healthCont></contInfo>"


def transfer(children):
    return f"<distInfo><distTranOps>{children}</distTranOps></distInfo>"


@pytest.mark.parametrize(
    ("place", "xml", "term", "value"),
    [
        ("citation", "<resAltTitle>Fatigue</resAltTitle>", "alternative", "Fatigue"),
        ("citation", date("002"), "issued", "2024-01-05"),
        ("citation", date("修订"), "modified", "2024-01-05"),
        ("citation", date("009"), "date", "2024-01-05"),
        ("citation", "<resEdDate>2024-02-02</resEdDate>", "date", "2024-02-02"),
        ("citation", "<resEd>2.0</resEd>", "description", "版本：2.0"),
        ("citation", "<otherCitDet>附图</otherCitDet>", "description", "其他引用资源信息：附图"),
        ("citation", "<citId>AL-7</citId>", "identifier", "AL-7"),
        ("citation", "<isbn>7-302-05909-8</isbn>", "identifier", "7-302-05909-8"),
        ("citation", "<issn>1672-5085</issn>", "isPartOf", "1672-5085"),
        ("citation", "<collTitle>合金集</collTitle>", "isPartOf", "合金集"),
        (
            "citation",
            "<datasetSeries><seriesName>手册</seriesName><issId>3</issId><artPage>1-9</artPage></datasetSeries>",
            "isPartOf",
            "手册, 3, 1-9",
        ),
        ("citation", "<presForm>011</presForm>", "type", "数字表格"),
        ("citation", "<citRespParty><rpPosName>主任</rpPosName><role>008</role></citRespParty>", "creator", "主任"),
        ("info", party("006", "<rpOrgName>甲所</rpOrgName><rpIndName>张三</rpIndName>"), "creator", "张三"),
        *(("info", party(role), "publisher", "甲所") for role in ("001", "005", "010")),
        *(("info", party(role), "contributor", "甲所") for role in ("002", "007", "009", "099")),
        ("info", party("004"), None, None),
        ("info", "<idPurp>选材</idPurp>", "description", "目的：选材"),
        ("info", "<idCredit>乙厂</idCredit>", "description", "可信度：乙厂"),
        ("info", "<idStatus>004</idStatus>", "description", "数据集状况：连续更新"),
        ("info", "<envirDesc>室温</envirDesc>", "description", "环境说明：室温"),
        ("info", "<descKeys><keyword>疲劳</keyword></descKeys>", "subject", "疲劳"),
        ("info", "<dataLang>en</dataLang><dataLang>0x7C04</dataLang>", "language", "eng"),
        (
            "info",
            "<graphOver><bgFileName>http://a.org/1.png</bgFileName></graphOver>",
            "relation",
            "http://a.org/1.png",
        ),
        ("info", "<graphOver><bgFileName>1.png</bgFileName></graphOver>", None, None),
        ("info", "<resConst><accessConsts>007</accessConsts></resConst>", "accessRights", "受限制"),
        ("info", "<resConst><class>001</class></resConst>", "accessRights", "未分级"),
        ("info", "<resConst><useConsts>001</useConsts></resConst>", "rights", "版权"),
        ("info", "<resConst><useLimit>不可用于设计</useLimit></resConst>", "rights", "不可用于设计"),
        ("info", "<dsFormat><formatName>HDF</formatName><formatVer>5</formatVer></dsFormat>", "format", "HDF 5"),
        (
            "root",
            "<distInfo><Format><formatName>Text/CSV</formatName><formatVer>1</formatVer></Format></distInfo>",
            "format",
            "text/csv",
        ),
        (
            "root",
            "<distInfo><distributor><distorTran><rpOrgName>乙厂</rpOrgName></distorTran></distributor></distInfo>",
            "publisher",
            "乙厂",
        ),
        ("root", transfer("<onLineSrc><linkage>ftp://a.org/1</linkage></onLineSrc>"), "identifier", "ftp://a.org/1"),
        ("root", transfer("<offLineMed>001</offLineMed>"), "medium", "只读光盘"),
        ("root", content("<resDomain>冶金</resDomain>"), "subject", "冶金"),
        ("root", content("<dsTarget>试样</dsTarget>"), "subject", "试样"),
        ("root", content("<dsFrom>实验</dsFrom>"), "description", "数据获取手段：实验"),
        ("root", content("<dsFor>评价</dsFor>"), "description", "数据服务内容：评价"),
        ("root", "<dtSchInfo><asName>MatML</asName></dtSchInfo>", "conformsTo", "MatML"),
        ("root", "<mdConst><class>001</class><useConsts>001</useConsts></mdConst>", None, None),
    ],
)
def test_each_line_of_the_crosswalk(place, xml, term, value):
    assert added("basic", **{place: xml}) == added("qdc", **{place: xml}) == ([(term, value)] if term else [])


def test_terms_that_the_basic_set_lacks_are_dcmi_terms_only_in_qdc():
    parts = {
        "info": party("003") + "<resMaint><mainFreq>008</mainFreq></resMaint>",
        "root": "<dqInfo><statement>实测</statement></dqInfo>",
    }
    assert added("qdc", **parts) == [("rightsHolder", "甲所"), ("accrualPeriodicity", "按年"), ("provenance", "实测")]
    assert added("basic", **parts) == added("oai_dc", **parts) == [("description", "实测"), ("rights", "拥有者：甲所")]


def test_a_known_thesaurus_is_the_scheme_of_its_keywords():
    keys = "<descKeys><keyword>{}</keyword><thesaName><resTitle>{}</resTitle></thesaName></descKeys>"
    found = crosswalk(dataset(info=keys.format("疲劳", "《汉语主题词表》") + keys.format("蠕变", "本所词表")))
    schemes = {each.value: each.scheme for each in found.all("subject")}
    assert schemes == {"疲劳": "CT", "蠕变": None, "有色金属及其合金": None, "430.4020": None}
    assert found.values("title") == ["铝合金疲劳数据"]


def test_contact_details_and_the_date_of_the_record_stay_out_of_dublin_core():
    assert not any(label in write(crosswalk(fullest()), "qdc") for label in ("电话", "邮件", "al-1"))
    assert main_date(crosswalk(dataset())).value == "2023-11-20"


def test_a_dataset_that_cites_a_thesis_is_still_a_dataset():
    found = crosswalk(
        dataset(
            "<dqInfo><statement>Thesis (Ph.D.)--Example University, 2004.</statement></dqInfo>",
            citation="<collTitle>学位论文库</collTitle><presForm>学位论文</presForm>",
        )
    )
    assert not is_thesis(found)


@pytest.mark.parametrize(
    ("category", "specs"),
    [
        ({}, ["materials:430.40:430.4020"]),
        ({"code": "430.40", "name": "金属材料"}, ["materials:430.40"]),
        ({"code": "４３０．４０２０", "name": ""}, ["materials:430.40:430.4020"]),
        ({"code": "", "name": "无机陶瓷材料"}, ["materials:430.45:430.4540"]),
        ({"code": "430.5540", "name": "生物复合材料"}, ["materials:430.55"]),
        ({"code": "430.60", "name": "生物材料"}, []),
        ({"standard": "001"}, []),
        ({"info": "<tpCat><catecode>430.40</catecode></tpCat>"}, ["materials:430.40:430.4020"]),
        ({"info": "<tpCat><catecode>430.30</catecode></tpCat>"}, ["materials:430.30", "materials:430.40:430.4020"]),
    ],
)
def test_a_dataset_is_in_the_sets_of_its_deepest_categories(category, specs):
    assert sets_of(crosswalk(dataset(**category))) == [*specs, "type:dataset"]


def test_every_category_set_has_a_name_of_its_own_in_both_languages():
    specs = [sets_of(crosswalk(dataset(code=code)))[0] for code in code_lists()[CATEGORIES]]
    names = [set_name(spec).split(" / ") for spec in ["materials", *specs]]
    assert len({chinese for chinese, _ in names}) == len({english for _, english in names}) == len(specs) + 1
