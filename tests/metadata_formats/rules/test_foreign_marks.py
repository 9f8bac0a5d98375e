import pytest

from metadata_formats import is_withheld, normalise
from metadata_formats.rules import Rules, Stylesheet, read_with_rules
from tests.metadata_formats.examples import xml
from tests.support.stylesheets import stylesheet


def withholds(field):
    element = xml(f"<dump><t>某研究</t>{field}</dump>")
    return is_withheld(normalise(read_with_rules(Rules(), element, transform=Stylesheet(stylesheet("某研究", "")))))


@pytest.mark.parametrize(
    ("field", "closed", "public"),
    [
        ('<f n="密级">{}</f>', "2", "公开"),
        ('<f n="密级" value="{}"/>', "2", "公开"),
        ("<f><k>是否涉密</k><v>{}</v></f>", "是", "否"),
        ('<f n="MJ" v="{}"/>', "秘密", "公开"),
    ],
)
def test_a_mark_in_a_dump_of_names_and_values_outlives_the_stylesheet(field, closed, public):
    assert withholds(field.format(closed))
    assert not withholds(field.format(public))


def test_a_label_among_keywords_is_no_mark():
    assert not withholds("<k>密级</k><k>档案管理</k>")
