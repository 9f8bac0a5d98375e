import pytest

from metadata_formats import crosswalk, is_withheld, read
from metadata_formats.materials import paths
from tests.metadata_formats.materials.datasets import dataset, fullest

SHAPES = (
    "<mdConst><class>{}</class></mdConst>",
    "<MDCONST><Class> {} </Class></MDCONST>",
    "<AggregateInfo><SecConsts><class>{}</class></SecConsts></AggregateInfo>",
    "<mdConst><class>001</class></mdConst><mdConst><class>{}</class></mdConst>",
    "<mdConst><SecConsts><class>{}</class></SecConsts><SecConsts><class>001</class></SecConsts></mdConst>",
    '<mdConst><class><x:Code codeList="http://a.org/codes" codeListValue="{}"/></class></mdConst>',
    '<mdConst><SecConsts class="{}"/></mdConst>',
    "<mdConst>{}</mdConst>",
    "<x:mdConst><x:class>{}</x:class></x:mdConst>",
    "<dataIdInfo><resConst><class>{}</class></resConst></dataIdInfo>",
)


def withheld(source):
    verdict = is_withheld(crosswalk(source))
    assert is_withheld(read(source)) == verdict
    return verdict


@pytest.mark.parametrize("shape", SHAPES)
def test_only_a_plainly_public_class_is_served(shape):
    for level in ("002", "003", "004", "005", "4", "006", "0", "-1", "内部", "機密", "restricted", "topsecret", "待定"):
        assert withheld(dataset(shape.format(level))), level
    for level in ("001", "1", "００１", "未分级", "Unclassified", "公开", ""):
        assert not withheld(dataset(shape.format(level))), level


def test_a_mark_in_any_element_withholds():
    assert not withheld(fullest())
    for path in (path for path, definition in paths() if not definition.children):
        steps = path.split("/")[1:]
        xml = "".join(f"<{step}>" for step in steps) + "密级：机密" + "".join(f"</{step}>" for step in reversed(steps))
        assert withheld(dataset(xml)), path


@pytest.mark.parametrize(
    "xml",
    [
        "<mdConst><useLimit>秘密</useLimit></mdConst>",
        "<mdConst><accessConsts>机密★10年</accessConsts></mdConst>",
        "<dtrepInfo><ragraph><x:note>机<x:b>密</x:b>★10年</x:note></ragraph></dtrepInfo>",
        '<mdStanVer x:note="密级：秘密">1</mdStanVer>',
        "<mdStanVer>&amp;#26426;&amp;#23494;</mdStanVer>",
        "<密级>三级</密级>",
        "<mdMaint>绝密</mdMaint>",
    ],
)
def test_a_mark_in_an_extension_an_attribute_or_stray_text_withholds(xml):
    assert withheld(dataset(xml))


@pytest.mark.parametrize(
    "parts",
    [
        {"title": "铸件内部缺陷与密度"},
        {"info": "<descKeys><keyword>内部</keyword></descKeys><class>steel</class>"},
        {"info": "<resConst><accessConsts>007</accessConsts><useLimit>仅限校园网</useLimit></resConst>"},
        {"root": "<mdConst><accessConsts>restricted</accessConsts><useConsts>002</useConsts></mdConst>"},
    ],
)
def test_ordinary_words_and_limits_on_access_withhold_nothing(parts):
    assert not withheld(dataset(**parts))
