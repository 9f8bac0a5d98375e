"""Made-up materials records."""

from lxml import etree

from metadata_formats.materials import NAMESPACE, ROOT, code_lists
from metadata_formats.validation import validate
from metadata_formats.validation.findings import Candidate

SMALLEST = """\
<Metadata xmlns:x="urn:example:local" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <mdid>{mdid}</mdid><mdLang>zh-CN</mdLang><mdChar>004</mdChar>
  <mdContact><rpOrgName>示例中心</rpOrgName><role>007</role></mdContact>
  <mdDateSt>2024-03-01</mdDateSt>
  <dataIdInfo>
    <idCitation>
      <resTitle>{title}</resTitle>
      <resRefDate><refDate>2023-11-20</refDate><refDateType>001</refDateType></resRefDate>{citation}
    </idCitation>
    <idAbs>虚构的数据。</idAbs><dataLang>zh-CN</dataLang><dataChar>004</dataChar>
    <tpCat><catename>{name}</catename><catecode>{code}</catecode><catestd>{standard}</catestd></tpCat>{info}
  </dataIdInfo>{root}
</Metadata>"""
_DEFAULTS = {
    "mdid": "al-1",
    "title": "铝合金疲劳数据",
    "name": "有色金属及其合金",
    "code": "430.4020",
    "standard": "002",
}
_VALUES = {
    "mdid": "al-1",
    "date": "2024-03-01",
    "url": "https://example.org/data",
    "integer": "101",
    "binary": "AAEC",
    "extEleMxOc": "N",
    "extEleParEnt": "dataIdInfo",
}


def dataset_xml(root="", info="", citation="", **values):
    """The smallest valid record, with more children in its root, its dataIdInfo or its idCitation."""
    return SMALLEST.format(root=root, info=info, citation=citation, **_DEFAULTS | values)


def dataset(*arguments, **parts):
    return etree.fromstring(dataset_xml(*arguments, **parts))


def fullest(definition=ROOT, namespace=""):
    """A valid record with every element of the standard, once."""
    element = etree.Element(etree.QName(namespace or None, definition.name))
    element.extend(fullest(child, namespace) for child in definition.children.values())
    if not definition.children:
        first_code = next(iter(code_lists().get(definition.type, ())), None)
        element.text = _VALUES.get(definition.name) or _VALUES.get(definition.type) or first_code or definition.label
    return element


def declaration(short_name="ratio", parent="dataIdInfo", data_type="实型", obligation="可选", more=""):
    return f"""<mdExtInfo><extEleInfo>
      <extEleName>应力比</extEleName><extShortName>{short_name}</extShortName><extEleDef>比值</extEleDef>
      <exEleOb>{obligation}</exEleOb><eleDataType>{data_type}</eleDataType><extEleMxOc>1</extEleMxOc>
      <extEleDomVal>实数</extEleDomVal><extEleParEnt>{parent}</extEleParEnt><exteleRule>无</exteleRule>
      <extEleSrc><rpOrgName>示例中心</rpOrgName><role>006</role></extEleSrc>{more}
    </extEleInfo></mdExtInfo>"""


def findings(element):
    return [(each.severity, each.check, each.path) for each in validate(Candidate(element), "materials")]


def leaves(element):
    """Each childless element as (path of local names, text), in order."""
    found = []
    for leaf in element.iterdescendants("*"):
        if not len(leaf):
            names = [etree.QName(each).localname for each in (leaf, *leaf.iterancestors())]
            found.append(("/".join(reversed(names)), leaf.text))
    return found


def text_at(record, path):
    return etree.fromstring(record.tree).findtext(path, namespaces={None: NAMESPACE})
