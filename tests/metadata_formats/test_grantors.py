import csv

import pytest

from metadata_formats import Record, Statement, normalise, sets_of
from metadata_formats.grantors import Authority, default_amendment, local_entry, resolve
from metadata_formats.matching import compare, match_key_of
from metadata_formats.theses.universities import with_universities
from metadata_formats.university_list import shipped, shipped_codes, shipped_names

LISTED = {
    "10001": "北京大学|北京大學|Peking University|10001|10001.0|4111010001|https://ror.org/02v51f717"
    "|北京大学数学科学学院|北 京 大 学"
    "|数学科学学院，北京大学|数学科学学院北京大学|北京：北京大学|北京大学光华管理学院|北京大学元培学院|北京大学深圳研究生院"
    "|北京医科大学公共卫生学院|北京大学(10001)|北京大学 Peking University|PEKING UNIV."
    "|Peking University. Dept. of Physics"
    "|School of Physics, Peking University, Beijing, China|Peking University School of Law|北京大学硕士学位论文"
    "|Graduate School of Peking University|Department of Physics Peking University|中国北京大学"
    "|Peking University Health Science Center|Peking University Shenzhen Graduate School",
    "10491": "中国地质大学（武汉）|中國地質大學(武漢)|中国地质大学(武汉)资源学院"
    "|China University of Geosciences, Wuhan",
    "11415": "中国地质大学（北京）|中国地质大学 北京"
    "|China University of Geosciences (Beijing). School of Energy Resources",
    "11413": "中国矿业大学北京校区力学学院",
    "10213": "哈尔滨工业大学（深圳）|Harbin Institute of Technology, Shenzhen",
    "10145": "東北大學|东北大学秦皇岛分校控制工程学院|Northeastern University, China",
    "13469": "厦门大学嘉庚学院|廈門大學嘉庚學院法學院|嘉庚学院，厦门大学",
    "13021": "浙江大学城市学院|浙大城市学院|Zhejiang University, City College",
    "13177": "北京师范大学珠海分校",
    "13217": "渤海大学文理学院|辽宁理工学院",
    "13242": "中南民族大学工商学院|中南民族大学工商学院外语系",
    "13673": "四川外语学院成都学院|四川外国语大学成都学院",
    "13417": "华北电力大学科技学院|华北电力大学（保定）科技学院",
    "13664": "中国地质大学（武汉）江城学院|中国地质大学(武汉)江城学院外语系",
    "13247": "湖北工业大学商贸学院|湖北工学院商贸学院",
    "13404": "河北大学工商学院",
    "13409": "河北科技大学理工学院",
    "13988": "徐州师范大学科文学院",
    "13188": "武汉大学珞珈学院|武漢大學珞珈學院外語系",
    "10007": "北京理工大学徐特立学院",
    "10023": "北京协和医学院;中国医学科学院;清华大学医学部|中国医学科学院北京协和医学院|北京协和医学院(清华大学医学部)",
    "14596": "中国社会科学院研究生院|中国社会科学院大学（研究生院）",
    "91102": "中国人民解放军医学院|解放军医学院|中国人民解放军军医进修学院",
    "91037": "战略支援部队信息工程大学|解放军信息工程大学",
    "10555": "南华大学",
    "14430": "中国科学院大学(中国科学院物理研究所)|中国科学院研究生院(物理研究所)|中国科学院大学 中国科学院海洋研究所",
}
UNLISTED = {
    "University of Leeds": "The University of Leeds|UNIVERSITY OF LEEDS.|Univ. of Leeds|Leeds: University of Leeds, UK"
    "|University of Leeds. Dept. of Physics|School of Design, University of Leeds|University of Leeds (UoL)",
    "Université de Montréal": "Universite de Montreal|Faculté de droit de l'Université de Montréal",
    "University of California, Berkeley": "University of California - Berkeley. Department of History",
    "Massachusetts Institute of Technology": "Massachusetts Institute of Technology (MIT)",
    "Colorado School of Mines": "Colorado School of Mines. Arthur Lakes Library",
    "武汉大学晴岚学院": "武汉大学晴岚学院|武漢大學晴嵐學院外語系",
    "华中科技大学汉阳分校": "华中科技大学汉阳分校",
    "岷江外语学院成都学院": "岷江外语学院成都学院",
    "南華大學": "南華大學|南華大學資訊管理學系",
    "中國科技大學": "中國科技大學",
    "國立清華大學": "國立清華大學資訊工程學系|国立清华大学",
    "東北大学": "東北大学|東北大学大学院工学研究科",
    "复旦大学太平洋金融学院": "复旦大学太平洋金融学院|復旦大學太平洋金融學院",
    "國立東華大學": "國立東華大學理工學院",
    "同济大学同科学院": "同济大学同科学院",
    "Berlin, Technische Universität": "Berlin, Technische Universität, Fakultät für Physik",
    "London School of Economics and Political Science": "The London School of Economics and Political Science",
    "香港中文大学": "香港中文大學",
}


def thesis_of(*grantors, known=None):
    said = [Statement("title", "论纽结"), Statement("creator", "张三"), Statement("date", "2020")]
    record = Record([*said, Statement("type", "硕士学位论文"), *(Statement("grantor", text) for text in grantors)])
    return with_universities(normalise(record), known or {})[0]


def codes_of(*grantors):
    return [spec.partition(":")[2] for spec in sets_of(thesis_of(*grantors)) if spec.startswith("institution:")]


@pytest.mark.parametrize("code", LISTED)
def test_the_ways_to_name_a_listed_university_are_one(code):
    texts = LISTED[code].split("|")
    assert {text: codes_of(text) for text in texts} == {text: [code] for text in texts}


@pytest.mark.parametrize("name", UNLISTED)
def test_the_spellings_of_an_unlisted_university_share_one_local_code(name):
    texts = UNLISTED[name].split("|")
    assert {text: codes_of(text) for text in texts} == {text: [local_entry(name).code] for text in texts}


def test_a_text_that_names_no_one_university_gets_none():
    texts = [
        "中国地质大学",
        "中国石油大学石油工程学院",
        "Northeastern University",
        "99999",
        "2020",
    ]
    texts += [
        "Department of Physics",
        "计算机学院",
        "Graduate School",
        "大学" * 500,
    ]
    assert [text for text in texts if codes_of(text)] == []


@pytest.mark.parametrize("text", ["暨南大学理工学院", "暨南大学工商学院外语系", "文理学院，暨南大学"])
def test_a_name_that_faculties_and_independent_colleges_both_have_is_the_parents_only_in_its_source(text):
    parent = shipped("10559")
    assert codes_of(text) == []
    assert resolve(text, Authority(), shipped("10001")).candidates == (parent.code,)
    assert resolve(text, Authority(), parent).university == parent
    assert codes_of("暨南大学工商管理学院") == codes_of("暨南大学理学院") == [parent.code]


def test_the_university_of_the_source_decides_a_doubtful_name():
    wuhan, hsinchu, tech = shipped("10491"), local_entry("國立清華大學"), local_entry("Virginia Tech")
    for text, own in (("中国地质大学", wuhan), ("中国地质大学资源学院", wuhan), ("清華大學", hsinchu), ("VT", tech)):
        assert resolve(text, Authority(), own).university == own, text
    assert resolve("中国地质大学（北京）", Authority(), wuhan).university.code == "11415"
    assert resolve("中国石油大学", Authority(), wuhan).university is None


@pytest.mark.parametrize("text", ["本校", "本单位", "研究生部", "校学位评定委员会", "学位办", "历史学院"])
def test_a_grantor_that_names_only_a_part_of_the_source_leaves_the_university_to_it(text):
    thesis = thesis_of(text, known={"": default_amendment(shipped("10003"))})
    assert [statement.code for statement in thesis.all("grantor") if statement.code] == ["10003"]


def test_the_sources_wording_is_kept_and_a_bare_code_gains_its_name():
    assert thesis_of("北京大學").all("grantor") == [Statement("grantor", "北京大學", code="10001")]
    assert thesis_of("10001").all("grantor") == [Statement("grantor", "北京大学", code="10001", wording="10001")]
    assert thesis_of("厦门大学嘉庚学院").values("grantor") == ["厦门大学嘉庚学院"]


def test_a_joint_degree_has_both_universities_but_a_translation_is_no_second_one():
    assert codes_of("北京大学", "清华大学") == ["10001", "10003"]
    assert codes_of("Beijing Univ. of Something", "北京大学") == ["10001"]


@pytest.mark.parametrize("separator", [";", "；", "、", ",", " ", "/", "和", "与"])
def test_a_joint_degree_in_one_cell_has_both_universities(separator):
    assert codes_of(f"北京大学{separator}清华大学物理系") == ["10001", "10003"]
    assert codes_of(f"北京大学{separator}北京协和医学院") == ["10001", "10023"]


def test_only_a_list_of_universities_is_split():
    assert codes_of("Peking University and Tsinghua University") == ["10001", "10003"]
    assert len(codes_of("Yale University; Brown University")) == 2
    for text in (
        "University of Oxford; Balliol College",
        "Indiana University/Purdue University",
        "北京大学;Peking University",
    ):
        assert len(thesis_of(text).all("grantor")) == 1, text


def test_copies_agree_on_a_university_under_two_of_its_names():
    assert compare(match_key_of(thesis_of("北京大学")), match_key_of(thesis_of("Peking University"))).sure
    assert not compare(match_key_of(thesis_of("北京大学")), match_key_of(thesis_of("Tsinghua University"))).sure


def test_copies_of_a_joint_degree_agree_whichever_university_comes_first():
    joint = match_key_of(thesis_of("北京大学;清华大学"))
    assert [
        text
        for text in ("清华大学", "北京大学", "清华大学、北京大学")
        if not compare(joint, match_key_of(thesis_of(text))).sure
    ] == []


def test_no_shipped_name_means_another_university():
    for code in shipped_codes():
        for name in shipped_names(code, ("name", "english", "former", "other")):
            found = resolve(name.text, Authority())
            assert found.university == shipped(code) or (name.text.isascii() and code in found.candidates), name


def test_every_university_of_the_ministrys_list_is_found_with_a_school_after_its_name(shared):
    with (shared / "vocabularies/institutions-cn.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["source"].startswith("moe")]
    found = {row["code"]: resolve(f"{row['name_zh']}外国语学院", Authority()).university for row in rows}
    assert [code for code, university in found.items() if university != shipped(code)] == []
