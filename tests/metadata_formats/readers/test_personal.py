import msgspec
import pytest

from metadata_formats import read
from metadata_formats.reader_base import PERSONAL
from metadata_formats.readers.dspace import DIM
from tests.metadata_formats.examples import oai_dc, xml


@pytest.mark.parametrize("number", ["000.111.222-33", "CPF:00011122233", "11010519491231002X"])
def test_an_identity_number_is_neither_served_nor_reported_whatever_its_field(number):
    fields = "".join(
        f'<field mdschema="{schema}" element="{element}">{value}</field>'
        for schema, element, value in (("dc", "title", "Knots"), ("dc", "identifier", number), ("local", "x", number))
    )
    flattened = oai_dc(f"<dc:title>Knots</dc:title><dc:creator>{number}</dc:creator><x:n>{number}</x:n>")
    for root in (xml(f'<dim xmlns="{DIM}">{fields}</dim>'), flattened):
        assert number.encode() not in msgspec.json.encode(read(root))


def test_a_long_number_with_another_check_digit_is_an_identifier():
    assert read(oai_dc("<dc:identifier>110105194912310021</dc:identifier>")).values("identifier")


@pytest.mark.parametrize(
    "key", ["银行卡号", "政治面貌", "民族", "籍贯", "性别", "qq", "qq号码", "微信号", "答辩成绩", "考生号", "gender"]
)
def test_a_name_tells_that_a_field_is_personal(key):
    assert PERSONAL.search(key)


@pytest.mark.parametrize("key", ["民族语言题名", "实验室", "issn", "genderstudies", "puvodni"])
def test_a_name_that_only_looks_alike_is_not_personal(key):
    assert not PERSONAL.search(key)
