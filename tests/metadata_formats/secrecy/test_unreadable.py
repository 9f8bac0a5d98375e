import pytest

from metadata_formats.secrecy import assess_unreadable

FIELDS = [
    "<a:securityClassification>{}</a:securityClassification>",
    "<密级><![CDATA[{}]]></密级>",
    '<field element="rights" qualifier="密级">{}</field>',
    "<cell column='保密级别'>{}</cell>",
    "<dc:description>密级：{}</dc:description>",
]


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030"])
@pytest.mark.parametrize("field", FIELDS)
def test_an_unreadable_record_is_searched_for_its_level(field, encoding):
    def broken(level):
        return f"<record><title>秘密共享 <b></title>{field.format(level)}".encode(encoding)

    assert assess_unreadable(broken("乙类")).result != "public"
    assert assess_unreadable(broken("公开")).result == "public"
