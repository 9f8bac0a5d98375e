"""The quick test that spares most values the patterns must pass every secrecy word, however it is written."""

import sys
import unicodedata

import opencc
import pytest

from metadata_formats import Record, Statement, is_withheld, read, readers
from metadata_formats.reader_base import Reader
from metadata_formats.secrecy.words import TRIGGER_ROLES, fold, may_be_marked, words_of
from tests.metadata_formats.examples import xml

SIGNS = words_of(*TRIGGER_ROLES)
TRADITIONAL = [opencc.OpenCC(name).convert for name in ("s2t", "s2tw", "s2hk")]


def spellings(word):
    yield from (word, word.upper(), "\u200b".join(word), "".join(f"&#{ord(character)};" for character in word))
    if word.isascii():
        yield from (word.replace(" ", gap) for gap in ("", "-", "_", "  ", "\xa0"))
        yield "".join(chr(ord(letter) + 0xFEE0) if letter != " " else "\u3000" for letter in word)
        yield word.replace("fi", "\ufb01")
    else:
        yield from (" ".join(word), "\u3000".join(word), f"<b>{word[0]}</b>{word[1:]}")
        yield from (convert(word) for convert in TRADITIONAL)
        yield from (word.encode(encoding).decode("latin-1") for encoding in ("utf-8", "gb2312"))


def test_every_trigger_word_passes_the_prefilter_in_every_spelling_and_among_other_text():
    texts = [form.format(each) for word in SIGNS for each in spellings(word) for form in ("{}", "甲{}乙", "é x{}y")]
    assert [text for text in texts if not may_be_marked(text)] == []


def test_every_character_that_folds_into_part_of_a_word_passes_the_prefilter():
    word_with = {character: word for word in SIGNS for character in word if character != " "}
    characters = (chr(code) for code in range(128, sys.maxunicode) if unicodedata.decomposition(chr(code)))
    variants = [
        (each, plain) for each in characters if (plain := unicodedata.normalize("NFKC", each).lower()) in word_with
    ]
    assert len(variants) > 500
    assert [each for each, plain in variants if not may_be_marked(word_with[plain].replace(plain, each))] == []


@pytest.mark.parametrize("role", ["level", "closed"])
def test_every_level_and_refusal_withholds_as_a_note_in_either_script(role):
    notes = {convert(word) for word in words_of(role) for convert in (str, *TRADITIONAL)}
    assert [note for note in notes if not is_withheld(Record([Statement("rights", note)]))] == []


def test_every_label_withholds_before_an_unknown_level_in_either_script():
    notes = {convert(f"{label}：乙") for label in words_of("label") for convert in (str, *TRADITIONAL)}
    assert [note for note in notes if not is_withheld(Record([Statement("description", note)]))] == []
    assert {fold(note).partition(":")[0] for note in notes} == set(words_of("label"))


@pytest.mark.parametrize("text", ["国内外学者对材料密度的公式", "An international class of publications", "Informação"])
def test_ordinary_text_does_not_pass_the_prefilter(text):
    assert not may_be_marked(text)


@pytest.mark.parametrize(
    ("skipped", "withheld"),
    [
        ("<note>涉密</note>", True),
        ("<note>不公开</note>", True),
        ("<note>已审</note>", False),
        ("<status>机密</status>", True),
        ('<file remark="密级：机密"/>', True),
        ("<name>密级</name><value>绝密</value>", True),
        ("<name>密级</name><value>公开</value>", False),
        ("<name>密级</name><value/>", False),
    ],
)
def test_the_text_that_a_new_reader_skips_is_searched(monkeypatch, skipped, withheld):
    reader = Reader("new", lambda root: Record([Statement("title", root.findtext("title"))]), (), ())
    monkeypatch.setitem(readers._BY_PREFIX, "new", reader)
    record = read(xml(f"<thesis><title>秘密</title><admin>{skipped}</admin></thesis>"), "new")
    assert is_withheld(record) == withheld
