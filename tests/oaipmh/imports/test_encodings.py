"""A classified record is withheld in every encoding, even when its mark is the only Chinese in the file."""

import pytest

from metadata_formats.marc import iso2709
from tests.support.marc import marc
from tests.support.sheets import values

MARKS = [("gb18030", "机密"), ("gb18030", "秘密"), ("gb18030", "絕密"), ("big5", "機密"), ("big5", "絕密")]
TITLES = {"gb18030": "黄土边坡的稳定性", "big5": "臺灣經濟發展之研究"}


def table(title, mark, codec):
    return f"title,securityClassification\nOpen,\n{title},{mark}\n".encode(codec)


def tagged_export(title, mark, codec):
    return f"TY  - THES\nTI  - Open\nER  - \nTY  - THES\nTI  - {title}\nN1  - {mark}\nER  - \n".encode(codec)


def marc21(title, mark, codec):
    records = (marc("001 1", "245 $aOpen"), marc("001 2", f"245 $a{title}", f"355 $a{mark}"))
    return b"".join(iso2709.encode(record, codec) for record in records)


@pytest.mark.slow
@pytest.mark.parametrize("save", [table, tagged_export, marc21])
@pytest.mark.parametrize(("codec", "mark"), MARKS)
@pytest.mark.parametrize("in_chinese", [True, False])
def test_a_classified_record_in_a_small_file_is_withheld(load, served, save, codec, mark, in_chinese):
    load(save(TITLES[codec] if in_chinese else "Radar", mark, codec))
    assert [values(line, "title") for line in served()] == [["Open"]]


@pytest.mark.parametrize(
    ("codec", "title"),
    [
        ("cp1252", "Drying at 80 °C"),
        ("cp1252", "EDUCAÇÃO"),
        ("cp1251", "История русской литературы в оценке современников и потомков"),
        ("gbk", "张祎"),
        ("gbk", "張偉"),
        ("gbk", "边坡 抗滑 机理"),
        ("cp1252", "The author’s “Preface”"),
        ("cp932", "日本近代文学における自然観の研究"),
        ("cp932", "ロボットアームの制御"),
        ("cp932", "近世農村社会史研究"),
        ("cp949", "딥러닝을 이용한 영상 인식에 관한 연구"),
    ],
)
def test_a_few_characters_in_an_english_table_are_read(converted, codec, title):
    [line] = converted(f"title,year\n{title},2019\n".encode(codec))
    assert values(line, "title") == [title]


@pytest.mark.parametrize("title", ["Radar", "電波探知の研究"])
def test_a_classified_row_in_shift_jis_is_withheld(load, served, title):
    load(table(title, "機密", "cp932"))
    assert [values(line, "title") for line in served()] == [["Open"]]


@pytest.mark.parametrize(
    ("codec", "title"),
    [
        ("cp1250", "Wpływ środowiska na rozwój młodzieży w Gdańsku"),
        ("cp1250", "Příspěvek k dějinám českého města"),
        ("euc_jp", "日本近代文学における自然観の研究"),
        ("cp949", "한국 현대 소설 연구"),
        ("cp1252", "Blåbær på Sjælland; la crème et l'hygiène; a imigração alemã; el niño; 5 m³/s"),
        ("cp1252", "Õpilaste põhjal; Þjóðin og þingið; perché è così"),
        ("gbk", "日语「ている」与汉语“着”的对比研究"),
        ("big5", "中文之人工文本"),
    ],
)
def test_encodings_that_look_alike_are_told_apart(converted, codec, title):
    [line] = converted(f"title,year\n{title},2019\n".encode(codec))
    assert values(line, "title") == [title]


@pytest.mark.parametrize(("codec", "title"), [("cp1250", "Wpływ"), ("euc_jp", "ロボットの制御"), ("cp949", "한국사")])
def test_a_table_that_may_be_in_two_encodings_is_refused(load, codec, title):
    error = load(f"title,year\n{title},2019\n".encode(codec), status=1).stderr
    assert "line 2 may be in the encoding" in error
    assert f" or {codec}," in error


@pytest.mark.parametrize(("codec", "title"), [("windows-1250", "Wpływ"), ("EUC-KR", "한국사")])
def test_the_user_chooses_between_two_encodings(load, identifiers, codec, title):
    content = f"title,year\n{title},2019\n".encode(codec)
    assert "may be in the encoding" in load(content, "--encoding", "cp1253", status=1).stderr
    assert "not an encoding that can be chosen" in load(content, "--encoding", "rot13", status=2).stderr
    load(content, "--encoding", codec)
    assert list(identifiers()) == [title]


@pytest.mark.parametrize("codec", ["utf-8", "gb18030"])
def test_a_wrong_choice_of_encoding_hides_no_mark(load, served, codec):
    load("title,note\n纽结理论研究,机密\n".encode(codec), "--encoding", "cp1252")
    assert served() == []


def test_a_table_in_an_unknown_encoding_is_refused(load):
    content = b"title,year\n" + bytes(range(0x80, 0xA0)) + b"\xff,2019\n"
    assert "line 2 is in no encoding that could be recognised" in load(content, status=1).stderr
