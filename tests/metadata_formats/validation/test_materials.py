import re

import pytest
from lxml import etree

from metadata_formats.validation import validate
from metadata_formats.validation.findings import Candidate
from tests.metadata_formats.examples import oai_dc
from tests.metadata_formats.materials.datasets import dataset, dataset_xml, declaration, findings

INFO = "Metadata/dataIdInfo"
DECLARATION = "Metadata/mdExtInfo/extEleInfo"


def test_the_smallest_record_conforms():
    assert findings(dataset()) == []


@pytest.mark.parametrize(
    ("parts", "finding"),
    [
        ({"title": " "}, ("error", "missing", f"{INFO}/idCitation/resTitle")),
        ({"mdid": "铝#1"}, ("error", "malformed", "Metadata/mdid")),
        ({"mdid": "a_b-c.d/e, 1"}, None),
        ({"citation": "<resEdDate>2023-02-30</resEdDate>"}, ("error", "malformed", f"{INFO}/idCitation/resEdDate")),
        ({"citation": "<resEdDate>2023</resEdDate>"}, ("warning", "partial-date", f"{INFO}/idCitation/resEdDate")),
        ({"citation": "<resEdDate>20230228T10:00:00+08:00</resEdDate>"}, None),
        ({"info": "<dataLang>0x0c04</dataLang><dataLang>eng</dataLang><dataChar>GB18030</dataChar>"}, None),
        ({"info": "<idStatus>完成</idStatus>"}, ("warning", "name-for-code", f"{INFO}/idStatus")),
        ({"info": "<idPurp/><idStatus/>"}, None),
        ({"info": "<resMaint/>"}, ("error", "missing", f"{INFO}/resMaint/mainFreq")),
        ({"info": "<descKeys>铝<keyword>铝</keyword></descKeys>"}, ("error", "stray-text", f"{INFO}/descKeys")),
        ({"code": "430.60"}, ("error", "not-in-list", f"{INFO}/tpCat/catecode")),
        ({"name": "陶瓷学"}, ("error", "wrong-category-name", f"{INFO}/tpCat/catename")),
        ({"code": "X1", "name": "其他", "standard": "001"}, None),
        (
            {"root": "<mdContact><rpIndName>张三</rpIndName></mdContact>"},
            ("error", "missing", "Metadata/mdContact[2]/role"),
        ),
    ],
)
def test_values(parts, finding):
    assert findings(dataset(**parts)) == ([finding] if finding else [])


def test_mdid_comes_first_and_is_unique_in_its_file():
    late = dataset()
    late.append(late[0])
    assert findings(late) == [("error", "not-first", "Metadata/mdid")]
    seen = set()
    found = [validate(Candidate(dataset(mdid=mdid), seen), "materials") for mdid in "aba"]
    assert [[finding.check for finding in each] for each in found] == [[], [], ["not-unique"]]


def test_a_record_in_another_format_gets_one_finding():
    assert findings(oai_dc("<dc:title>Knots</dc:title>")) == [("error", "wrong-format", "dc")]


@pytest.mark.parametrize(
    ("declared", "info", "finding"),
    [
        ("", "<ratio>1</ratio>", ("error", "undeclared", f"{INFO}/ratio")),
        (declaration(), "<x:ratio>1</x:ratio>", None),
        (declaration(parent="元数据.标识信息"), "<应力比>1</应力比>", None),
        (declaration(parent="contInfo"), "<ratio>1</ratio>", ("error", "undeclared", f"{INFO}/ratio")),
        (declaration(parent="nowhere"), "", ("warning", "unknown-parent", f"{DECLARATION}/extEleParEnt")),
        (declaration(obligation="必选"), "", ("error", "missing", f"{INFO}/ratio")),
        (declaration(), "<ratio>1</ratio><ratio>2</ratio>", ("error", "repeated", f"{INFO}/ratio[2]")),
        (declaration() + declaration("least", "ratio"), "<ratio><least>1</least></ratio>", None),
        (declaration(), "<ratio><least>1</least></ratio>", ("error", "undeclared", f"{INFO}/ratio/least")),
        (declaration(data_type="代码表元素", more="<extDomCode>008</extDomCode>"), "<idStatus>008</idStatus>", None),
    ],
)
def test_extensions_are_held_to_their_declarations(declared, info, finding):
    assert findings(dataset(declared, info)) == ([finding] if finding else [])


@pytest.mark.parametrize(
    ("declared", "required"),
    [
        (declaration(), ["extShortName", "exEleOb", "extEleMxOc", "extEleDomVal"]),
        (declaration(data_type="枚举"), ["extShortName"]),
        (declaration(data_type="codelist"), ["extShortName"]),
        (declaration(data_type="代码表元素"), ["extDomCode"]),
    ],
)
def test_what_a_declaration_needs_depends_on_its_data_type(declared, required):
    bare = re.sub(r"<(extShortName|exEleOb|extEleMxOc|extEleDomVal)>.*?</\1>", "", declared)
    assert findings(dataset(bare)) == [("error", "missing-conditional", f"{DECLARATION}/{name}") for name in required]


@pytest.mark.parametrize("obligation", ["条件必选", "条件比选", "C"])
def test_a_conditional_extension_states_its_condition(obligation):
    source = etree.fromstring(dataset_xml(declaration(obligation=obligation)))
    assert findings(source) == [("error", "missing-conditional", f"{DECLARATION}/extEleCond")]
