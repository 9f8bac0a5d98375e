import pytest

from metadata_formats import Record, Statement, crosswalk, is_withheld, read
from tests.metadata_formats.examples import DUBLIN_CORE_FAMILY, harvested, oai_dc, record, thesis, xml

CLASSIFIED = {
    "securityClassification": "机密|内部|限制|★|3|0|?|公开★10年|公开/内部|秘密（未解密）|不公开",
    "rights": (
        "机密|機密|絕密|內部|机 密|机\u200b密|【秘密】|机密级"
        "|内部资料，注意保存|机密★10年|秘密☆|内部2年|内部（两年）|保密三年"
        "|涉密论文|本论文为机密级|本论文涉密，暂不提供|版权所有；机密|保密：是|保密期限：10年|机密 2030年解密"
        "|密级：内部|密級︰機密|密　级：绝　密|密级 其他"
        "|密级：待定|密级机密|保密级别=2|是否涉密：是|是否涉密？：待查"
        "|密级：公开；密级：秘密|密级：公开 保密级别：机密|密级：□公开 ☑内部"
        "|密级：\n机密|&lt;b&gt;机密&lt;/b&gt;"
        "|本学位论文属于 保密☑，在3年解密后适用本授权书。不保密□|本学位论文属于 ☑保密 □不保密"
        "|Top Secret|CONFIDENTIAL|Ｓｅｃｒｅｔ|SECRET//NOFORN"
        "|Confidential: do not copy|Classification: Secret"
        "|Security classification: Restricted|SecurityClassification=Level 3"
        "|密级（公开/内部/秘密）：内部|军事秘密|核心商密|商密二级|密件|保密期限至2030年6月|论文涉密|“机密”|机密、10年"
        "|机密▲5年|定密等级：秘密|保密标志：是|Strictly confidential|This thesis is classified."
        "|公开□ 保密☑|密级：□公开 □内部|密级：☑公开 ☑内部 □秘密|密级：公开（全文保密）|原密级：秘密"
        "|Classified under national security provisions;|涉密论文不予公开"
    ),
    "accessRights": "秘密|密级：限制",
    "description": (
        "机密|【密级】内部|[密级] 待定|分类号：TP391 密级：秘密 UDC：004"
        "|单位：某大学密级：机密|论文密级：其他"
        "|本论文的密级为秘密。|导师：张三；密级：内部|密级(Security level)：机密"
        "|某研究。机密★20年|安全级别：机密"
        "|分类号TP391密级秘密UDC|备注：涉密|密级 UDC 机密"
        "|该生论文涉密|论文涉密不予公开|已申请保密|作者要求保密两年|因课题涉密，不提供摘要|论文内容涉及国家秘密"
        "|Classified - do not release"
    ),
    "title": "某型雷达研究（机密）|【内部】某研究|某研究 秘密★5年|某研究机密★10年|某研究（密级：秘密）",
    "abstract": "密级：机密\n本文研究雷达。|涉密论文，摘要略|机密",
    "source": "机密",
    "subject": "雷达；密级：内部|机密★10年|内部2年",
    "type": "涉密学位论文|涉密硕士学位论文",
    "degree": "涉密硕士",
    "date": "密级：机密",
    "language": "密级：内部",
    "identifier": "密级：秘密",
}
OPEN = {
    "securityClassification": (
        "公开|公開|公 开|无|否|非密|不保密|非涉密|未分级|已解密|Public|UNCLASSIFIED|公开（public）| "
        "|N/A|-|/|no|N|不涉密|一般|秘密（已解密）"
    ),
    "rights": (
        "公开|密级：公开|密級：公開。|是否涉密：否|保密：否"
        "|密级：公开 保密期限：无|密级： 编号：123|密级：____"
        "|restricted|info:eu-repo/semantics/closedAccess|Embargoed until 2030|仅限校园网|仅限校园网内部访问"
        "|保密的学位论文在解密后适用本授权书|（涉密论文按学校保密规定处理）"
        "|本学位论文属于：保密□，在____年解密后适用本授权书。不保密☑"
        "|本学位论文属于，保密，在 年解密后适用本授权书；不保密|本学位论文属于 □保密 ☑不保密"
        "|Approved for public release; distribution is unlimited|Security classification: Unclassified"
        "|公开☑ 保密□|密级：☑公开 □内部 □秘密|密级（公开/内部）：公开|密级：公开（全文仅限校园网）|原密级：秘密，已解密"
        "|保密期限：无|本论文不涉密|涉密论文除外"
    ),
    "title": (
        "秘密|秘密十年|国家秘密的密级确定研究|密级：一个概念的历史|《秘密》的叙事|商业秘密保护|内部控制研究"
        "|Secret|Security classification: a history|Security: secret sharing"
    ),
    "abstract": (
        "国家秘密分为三个密级：绝密、机密、秘密。|文件标注“机密★10年”时不得复制。|当文件密级为机密时，系统加密。"
    ),
    "description": (
        "本文研究保密通信，提出了密级标识的方法。|轴承精密级：P5|加密级别：AES-256|Classification: QA76"
        "|Security level: 128 bits|Interviews were confidential.|内部：结构复杂，外部：形状简单的零件"
        "|学校编码:10000 分类号 密级 学号:123 UDC|密级 UDC 学号 123|密级： 硕士学位论文 某研究"
        "|该生论文不涉密|未申请保密|已签署保密协议|如需保密，请填写申请表|论文涉及保密通信|Classified under 620.1"
        "|已申请保密，现已解密|档案管理;定密;解密"
    ),
    "subject": "秘密|密级；访问控制|内部审计|保密|Confidential communications",
    "advisor": "保密",
    "source": "Confidential|内部资料",
}


def cases(table):
    return [(term, value) for term, values in table.items() for value in values.split("|")]


@pytest.mark.parametrize(("term", "value"), cases(CLASSIFIED))
def test_a_mark_withholds(term, value):
    assert is_withheld(record(**{term: value}))


@pytest.mark.parametrize(("term", "value"), cases(OPEN))
def test_public_marks_access_limits_and_secrecy_as_a_topic_withhold_nothing(term, value):
    assert not is_withheld(record(**{term: value}))
    assert not is_withheld(Record([Statement(term, value)]))


@pytest.mark.parametrize(
    "markup",
    [
        "<x:securityClassification>待定</x:securityClassification>",
        "<x:admin><x:密级>内部</x:密级></x:admin>",
        "<x:secret_level>2</x:secret_level>",
        '<x:security level="3"/>',
        '<x:field name="密级">其他</x:field>',
        '<x:extension><x:note displayLabel="是否涉密">是</x:note></x:extension>',
        '<x:field element="description" qualifier="保密期限">10年</x:field>',
        "<x:保密年限>3</x:保密年限>",
        '<x:field name="密级" value="其他"/>',
        '<x:element name="密级"><x:field name="value">待定</x:field><x:field name="rank">-1</x:field></x:element>',
        "<x:note>密级：秘密</x:note>",
        "<x:classification>Secret</x:classification>",
        "<x:mdConst><x:class>003</x:class></x:mdConst>",
        '<dc:creator x:securityClassification="机密">张三</dc:creator>',
        '<dc:rights xsi:type="x:securityClassification">待定</dc:rights>',
        "<dc:rights.security>待定</dc:rights.security>",
        "<dc:rights>机<!-- a comment -->密</dc:rights>",
        "<dc:description>备注<x:密级>待定</x:密级></dc:description>",
    ],
)
def test_a_mark_in_an_unusual_place_withholds_before_and_after_normalising(markup):
    root = oai_dc(f"<dc:title>雷达</dc:title>{markup}")
    assert is_withheld(read(root))
    assert is_withheld(crosswalk(root))


def test_a_mark_on_the_root_withholds():
    assert is_withheld(crosswalk(xml('<oai_dc:dc 密级="内部"><dc:title>雷达</dc:title></oai_dc:dc>')))


@pytest.mark.parametrize(
    "markup",
    [
        "<x:classification>TP391</x:classification>",
        '<x:密级 xsi:nil="true"/>',
        "<x:保密年限>0</x:保密年限>",
        "<x:保密期限>1900-01-01</x:保密期限>",
        '<x:field name="保密期限">无</x:field>',
        "<x:mdConst><x:class>001</x:class></x:mdConst>",
        '<x:element name="密级"><x:field name="value">公开</x:field><x:field name="rank">-1</x:field></x:element>',
        '<x:file confidential="false">a.pdf</x:file>',
        "<x:security><x:level>公开</x:level></x:security>",
    ],
)
def test_an_empty_or_public_field_withholds_nothing(markup):
    assert not is_withheld(crosswalk(oai_dc(f"<dc:title>雷达</dc:title>{markup}")))


@pytest.mark.parametrize("prefix", DUBLIN_CORE_FAMILY)
@pytest.mark.parametrize("level", ["公开", "无", "unclassified", "机密", "待定"])
def test_a_level_means_the_same_after_any_format(prefix, level):
    first = thesis(securityClassification=level, date="2010")
    assert is_withheld(harvested(first, prefix)) == is_withheld(first)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        *(
            ("rights", value)
            for value in ("公开 机密", "秘密/公开", "公开、秘密", "内部 仅限校园网", "02-秘密", "军工涉密")
        ),
        *(("description", value) for value in ("是否涉密？是", "作者申请密级：2年", "硕士论文密级：限内")),
    ],
)
def test_a_mark_among_other_words_withholds(term, value):
    assert is_withheld(thesis(**{term: value}))


@pytest.mark.parametrize(
    ("term", "value"),
    [
        *(
            ("rights", value)
            for value in ("涉密 否", "公开 非 涉密", "是否涉密？否", "国家秘密、商业秘密、个人隐私除外")
        ),
        ("description", "轴承精密级：P4"),
    ],
)
def test_the_same_words_in_another_sense_withhold_nothing(term, value):
    assert not is_withheld(thesis(**{term: value}))


def mods(children):
    return f'<mods xmlns="http://www.loc.gov/mods/v3"><titleInfo><title>某研究</title></titleInfo>{children}</mods>'


def dim(element, qualifier, value):
    return (
        '<dim xmlns="http://www.dspace.org/xmlns/dspace/dim"><field mdschema="dc" element="title">某研究</field>'
        f'<field mdschema="dc" element="{element}" qualifier="{qualifier}">{value}</field></dim>'
    )


@pytest.mark.parametrize(
    "template",
    [
        mods("<recordInfo><recordInfoNote>{}</recordInfoNote></recordInfo>"),
        mods("<recordInfo><recordOrigin>密级：{}</recordOrigin></recordInfo>"),
        mods("<name><namePart>张三</namePart><description>密级：{}</description></name>"),
        f'<mets xmlns="http://www.loc.gov/METS/"><dmdSec><mdWrap MDTYPE="MODS"><xmlData>{mods("")}</xmlData></mdWrap>'
        f"</dmdSec><amdSec><rightsMD>{mods('<accessCondition>{}</accessCondition>')}</rightsMD></amdSec></mets>",
        dim("description", "provenance", "密级：{}"),
        dim("subject", "classification", "{}"),
        dim("description", "bmjb", "{}"),
    ],
)
def test_a_mark_counts_in_a_part_of_the_record_that_is_not_served(template):
    assert is_withheld(crosswalk(xml(template.format("机密"))))
    assert not is_withheld(crosswalk(xml(template.format("公开"))))


def test_a_related_title_that_is_not_served_is_not_a_mark():
    titles = "".join(f"<titleInfo><title>{title}</title></titleInfo>" for title in ("小说集", "秘密"))
    assert not is_withheld(crosswalk(xml(mods(f"<relatedItem>{titles}</relatedItem>"))))
