from pathlib import Path

import pytest

from metadata_formats import Record, Statement, normalise, secrecy, stored
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, harvested, thesis


def wordings(path):
    lines = [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return [(result, term, value.replace("\\n", "\n")) for result, term, value in lines[1:]]


def assessed(term, value):
    """The assessment, which must not depend on whether the record is as read, normalised or stored."""
    as_read = Record([Statement(term, value), Statement("title", "某研究")])
    normalised = normalise(as_read)
    forms = (as_read, normalised, normalise(normalised), stored.decode(stored.encode(normalised)))
    [(result, doubts)] = {(each.result, tuple(d.wording for d in each.doubts)) for each in map(secrecy.assess, forms)}
    return result, doubts


def test_our_own_wordings_are_withheld_or_served_as_labelled():
    rows = wordings(Path(__file__).parent / "wordings.tsv")
    assert len(rows) > 900
    assert [row for row in rows if (assessed(*row[1:])[0] == "public") != (row[0] == "served")] == []


@pytest.mark.parametrize(
    ("term", "value"),
    [
        *(("securityClassification", value) for value in ("机密", "内部2年", "限制", "是", "不公开", "Restricted")),
        *(("description", value) for value in ("密级：限制", "秘密★5年", "本文涉密，略去摘要", "是否涉密：1")),
        ("rights", "This thesis is confidential."),
        ("title", "某研究（涉密）"),
    ],
)
def test_a_stated_level_a_stamp_or_a_plain_statement_is_classified(term, value):
    assert assessed(term, value) == ("classified", ())


@pytest.mark.parametrize(
    ("term", "value", "wording"),
    [
        ("rights", "不公开", "不公开"),
        ("description", "优秀论文；暫緩公開。", "暂缓公开"),
        ("description", "是否公开：否", "是否公开:否"),
        ("description", "密级：乙", "密级:乙"),
        ("description", "全文及摘要均不公开", "全文及摘要均不公开"),
        ("rights", "全文保密", "全文保密"),
        ("description", "涉密论文，解密后适用本授权书", "涉密论文"),
        ("description", "密级待定", "密级:待定"),
        ("securityClassification", "待定", "待定"),
    ],
)
def test_an_unclear_wording_is_doubtful_and_is_kept_unchanged(term, value, wording):
    assert assessed(term, value) == ("doubtful", (wording,))
    normalised = thesis(**{term: value})
    assert value in normalised.values(term)
    assert term == secrecy.TERM or not normalised.all(secrecy.TERM)


@pytest.mark.parametrize(
    "value", ["雷达；保密与解密", "保密和脱密；雷达；档案", "檔案；保密與解密", "档案，保密与公开"]
)
def test_secrecy_nouns_that_are_joined_into_one_keyword_are_a_topic(value):
    assert assessed("description", value) == ("public", ())


@pytest.mark.parametrize("rest", ["机密及保密", "保密及不公开", "保密与解密；机密", "保密与解密；本文涉密"])
def test_a_joined_keyword_hides_no_mark(rest):
    assert assessed("description", f"雷达；{rest}")[0] != "public"


@pytest.mark.parametrize("prefix", DUBLIN_CORE_FAMILY)
def test_a_doubtful_record_is_also_doubtful_for_a_second_aggregator(prefix):
    for fields in ({"rights": "暂缓公开"}, {"securityClassification": "待定"}):
        assert secrecy.assess(harvested(thesis(date="2010", **fields), prefix)).result == "doubtful"


def test_each_doubt_is_listed_and_a_level_outweighs_them():
    doubts = [Statement("rights", "不公开"), Statement("description", "密级：乙"), Statement("description", "不公开")]
    assert secrecy.assess(Record(doubts)).doubts == (("rights", "不公开"), ("description", "密级:乙"))
    assert secrecy.assess(Record([*doubts, Statement("rights", "机密")])) == ("classified", ())


@pytest.mark.parametrize(
    ("term", "value", "is_stated"),
    [
        *(("securityClassification", value, True) for value in ("公开", "已解密", "不涉密", "否")),
        *(("securityClassification", value, False) for value in ("/", "-", "N/A", " ", "机密", "待定")),
        *(("description", value, True) for value in ("已解密", "密级：公开", "本论文不涉密")),
        *(("description", value, False) for value in ("密级：/", "保密期限：无", "优秀论文", "非涉密网络的安全")),
        ("abstract", "本文分析了档案的开放，其中多数已解密。", False),
    ],
)
def test_a_record_states_that_it_is_public_only_if_it_says_so_explicitly(term, value, is_stated):
    as_read = Record([Statement(term, value)])
    assert secrecy.states_public(as_read) == secrecy.states_public(normalise(as_read)) == is_stated


@pytest.mark.parametrize(
    ("result", "names"),
    [
        ("classified", "涉密学位论文|計算機學院保密論文|2019涉密|机密|Confidential Theses|secret_theses|shemi"),
        ("doubtful", "不公开论文|暂缓公开学位论文|内部资料|内部"),
        ("public", "非涉密学位论文|保密学院|保密科学技术|已解密论文|信息安全与保密|商业秘密|公开论文|全文不公开论文"),
        ("public", "涉密信息系统研究中心|Classified Staff Council|Theses classified by year|Internal Medicine"),
    ],
)
def test_the_name_of_a_set_is_assessed(result, names):
    assert {name: secrecy.assess_name(name).result for name in names.split("|")} == dict.fromkeys(
        names.split("|"), result
    )


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030", "big5", "utf-16"])
@pytest.mark.parametrize(
    "field",
    ["<密級><![CDATA[{}]]></密級>", "<cell column='保密級別'>{}</cell>", '<file 密級="{}"/>', "<note>密級：{}</note>"],
)
def test_an_unreadable_record_is_assessed_in_any_encoding(field, encoding):
    def result(level):
        original = f"<record><title>秘密 <b></title>{field.format(level)}".encode(encoding)
        return secrecy.assess_unreadable(original).result

    assert [result(level) for level in ("機密", "乙類", "公開")] == ["classified", "doubtful", "public"]


@pytest.mark.parametrize("keywords", ["国家秘密与定密", "商业秘密和解密"])
def test_a_keyword_that_names_a_level_and_then_another_secrecy_word_is_a_topic(keywords):
    assert assessed("description", f"档案管理；信息安全；{keywords}") == ("public", ())
