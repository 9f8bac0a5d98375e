from tests.support.operator import words
from tests.support.shelf import Shelf, thesis


def test_the_console_shows_readiness_in_both_languages(operator, store, tmp_path):
    page = {"identifier": "https://example.org/etd/1"}
    records = {"north/open": thesis("论纽结", rights="openAccess", **page), "north/silent": thesis("论链环", **page)}
    Shelf(store, tmp_path).put(records, index=False)
    operator.open("quality?lang=en")
    assert "OpenAIRE 4 1 / 2 (50%) No access status 1" in words(operator.page)
    operator.open("quality?lang=zh")
    assert "OpenAIRE 4 1 / 2 (50%) 缺获取状态 1" in words(operator.page)
