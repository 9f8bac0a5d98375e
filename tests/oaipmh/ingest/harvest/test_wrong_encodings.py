"""Bytes that are valid in the encoding that they wrongly declare, and text that was garbled before it was sent."""

import re
from dataclasses import replace

import pytest

from tests.support.harvesting import named_in
from tests.support.repository import dc

SIMPLIFIED, TRADITIONAL = "雷达信号处理方法研究", "雷達信號處理方法研究"
WRONG = [
    ("gbk", "ISO-8859-1", SIMPLIFIED, "机密"),
    ("gbk", "Big5", SIMPLIFIED, "机密"),
    ("big5", "GB2312", TRADITIONAL, "機密"),
    ("big5", "GBK", TRADITIONAL, "機密"),
    ("big5", "windows-1252", TRADITIONAL, "機密"),
    ("utf-8", "GBK", SIMPLIFIED, "机密"),
    ("utf-8", "ISO-8859-1", SIMPLIFIED, "机密"),
]


def send_as(repository, codec, declared):
    repository.faults.append(
        lambda _, reply: replace(reply, body=reply.body.decode().replace("UTF-8", declared).encode(codec))
    )


@pytest.mark.parametrize(("codec", "declared", "title", "mark"), WRONG)
def test_a_page_and_a_file_are_read_in_their_true_encoding(north, tmp_path, codec, declared, title, mark):
    records = [dc(title=title), dc(title="Radar", rights=mark)]
    for number, record in enumerate(records):
        north.repository.put(str(number), record)
    send_as(north.repository, codec, declared)
    north.add()
    assert (north.harvest()["withheld"], north.titles()) == (1, [title])
    text = f'<?xml version="1.0" encoding="{declared}"?><records>{"".join(records)}</records>'
    (file := tmp_path / "records.xml").write_bytes(text.encode(codec))
    north.oaihub("import", str(file), "--source", "south")
    assert north.titles() == [title, title]


@pytest.mark.parametrize(
    ("codec", "declared", "title"),
    [
        ("cp1252", "ISO-8859-1", "Päätöksentekoa määräävät tekijät: ÄÄNIÖÄ, généré, ação"),
        ("gbk", "GBK", TRADITIONAL),
        ("gbk", "GB2312", "鳜鲌鲂鳊鲴鳅鲶鳝"),
        ("big5", "Big5", TRADITIONAL),
        ("euc-kr", "EUC-KR", "레이더 신호 처리"),
    ],
)
def test_a_right_declaration_is_kept(north, codec, declared, title):
    north.repository.put("1", dc(title=title))
    send_as(north.repository, codec, declared)
    north.add()
    assert (named_in(north.harvest()), north.titles()) == (set(), [title])


def garble(text, true, wrong):
    return re.sub("[\x00-\x1f]", "", text.encode(true).decode(wrong, "replace"))


@pytest.mark.parametrize(
    ("true", "wrong"),
    [
        (true, wrong)
        for true in ("gbk", "big5", "utf-8")
        for wrong in ("latin-1", "cp1252", "gbk", "big5")
        if true != wrong
    ],
)
def test_a_garbled_mark_withholds(north, true, wrong):
    marks = ["機密", "絕密", "內部", "本論文涉密", "屬機密", "不公開", "密級：秘密", "保密三年"]
    if true != "big5":
        marks += ["机密", "绝密", "内部", "本论文涉密", "不公开"]
    for mark in marks:
        north.repository.put(mark, dc(title=f"Radar {marks.index(mark)}", rights=garble(mark, true, wrong)))
    north.repository.put("member", dc(title="Member"), ["s1"])
    north.repository.sets["s1"] = garble("涉密論文", true, wrong)
    north.repository.put("open", dc(title="Open", subject=garble("保密通信", true, wrong)))
    north.add()
    north.harvest()
    assert north.titles() == ["Open"]


def test_a_short_note_with_nothing_readable_left_is_doubtful(north):
    lost = [garble("机密", "gbk", "utf-8"), garble("本论文涉密", "utf-8", "ascii"), "??", "??:??3?"]
    readable = ["\ufffd\ufffd 2012 the author", "Who reads this??", "?"]
    for number, note in enumerate(lost + readable):
        north.repository.put(str(number), dc(title=f"Radar {number}", rights=note))
    north.add()
    north.harvest()
    assert north.titles() == ["Radar 4", "Radar 5", "Radar 6"]
