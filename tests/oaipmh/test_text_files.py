import pytest

from oaipmh.text_files import decode


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("基础数学\n", "gbk"),
        ("化学", "gbk"),
        ("match = '^(?P<a>专业)：(.+)'\n", "gbk"),
        ("default = '國立中正大學'\n", "big5"),
        ("default = 'Université de Montréal'\n", "cp1252"),
        ("name = '学位'\n", "utf-16-le"),
        ("", "utf-8"),
    ],
)
def test_a_small_file_reads_the_same_in_any_usual_encoding(text, encoding):
    assert decode(text.encode(encoding)) == text
