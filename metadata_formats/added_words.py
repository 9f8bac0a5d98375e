"""The words that oaihub adds to a record, in Chinese for a Chinese work and in English for any other.

A record holds them in Chinese, as the Chinese standards' formats need them. What the source wrote is never translated.
"""

import re

from msgspec.structs import replace

from metadata_formats.degrees import levels
from metadata_formats.disciplines import INFERRED_MARK, INFERRED_MARK_IN_ENGLISH
from metadata_formats.disciplines.catalogues import NO_DISCIPLINE_NAME, english_paths, tree
from metadata_formats.record import Record, Statement
from metadata_formats.terms import TERMS
from metadata_formats.text import HAN

# These values mean nothing in a more general element, so there they are written after a label.
_ENGLISH_LABELS = {
    "page": "Number of pages: ",
    "securityClassification": "Security classification: ",
    "degreeLevel": "Degree level: ",
}
_CHINESE_LABELS = {term: f"{TERMS[term].thesis_label}：" for term in ("page", "securityClassification")}
#: The terms in whose statements oaihub may have a word or a label.
WORDED_TERMS = frozenset(("type", "discipline", *_ENGLISH_LABELS))
#: The note of a format that has no mark for an estimated year.
ESTIMATED_NOTE, ESTIMATED_NOTE_IN_ENGLISH = "年份系推测", "The year is estimated"
_KANA_OR_HANGUL = re.compile("[\u3041-\u30fa\uac00-\ud7a3]")
_LATIN_WORD = re.compile("[A-Za-z]{2,}")
_CHINESE = ("chi", "zho", "cmn", "yue", "lzh")


def is_chinese(record: Record) -> bool:
    """True if the work's first language is Chinese, or its title is.

    The title counts too, because repositories leave their software's default language on Chinese theses.
    """
    title = language = None
    for statement in record.statements:
        if statement.term == "title":
            title = title or statement.value
        elif statement.term == "language":
            language = language or statement.value
    if language in _CHINESE:
        return True
    if title is None:
        return language is None and all(map(HAN.search, record.values("creator")))
    if title.isascii() or language in ("jpn", "kor") or _KANA_OR_HANGUL.search(title):
        return False
    return len(HAN.findall(title)) > len(_LATIN_WORD.findall(title))


def label_of(term: str, chinese: bool) -> str:
    """Return the label that a term's value needs in a more general element, or ""."""
    return (_CHINESE_LABELS if chinese else _ENGLISH_LABELS).get(term, "")


def inferred_mark(chinese: bool) -> str:
    return INFERRED_MARK if chinese else INFERRED_MARK_IN_ENGLISH


def english_word(term: str, code: str | None) -> str | None:
    """Return the English for the value that oaihub gives a term with this code. None if it gives no value."""
    if term == "type":
        return "Thesis"
    if term == "discipline":
        return english_paths().get(code) if code else "Unclassified"
    if term == "degreeLevel" and code in levels():
        return levels()[code].english.removesuffix(" theses")
    return None


def english_of(statement: Statement) -> str | None:
    """Return the English for a statement's value, or None if the source wrote that value."""
    if statement.extension:
        return None
    if statement.term == "type":
        is_added = statement.basis is not None and statement.value == "学位论文"
    elif statement.term == "discipline":
        is_added = statement.scheme is not None and (bool(statement.code) or statement.value == NO_DISCIPLINE_NAME)
    else:
        is_added = bool(statement.basis or statement.wording)
    return english_word(statement.term, statement.code) if is_added else None


def in_chinese(statement: Statement) -> Statement:
    """Return a discipline that oaihub wrote in English under its Chinese name, and any other statement as it is."""
    if statement.term == "discipline" and statement.code and statement.value == english_paths().get(statement.code):
        return replace(statement, value=tree()[statement.code].name, scheme="disciplineList")
    return statement


def is_repeated(added: Statement, record: Record) -> bool:
    """True if an added type would, in English, repeat one that the source gave."""
    return added.term == "type" and "thesis" in map(str.lower, record.values("type"))


def in_own_language(record: Record) -> Record:
    """Return the record with the added values in its own language. It is for writing, and must not be stored."""
    if is_chinese(record):
        return record
    statements = []
    for statement in record.statements:
        if statement.term not in WORDED_TERMS or (english := english_of(statement)) is None:
            statements.append(statement)
        elif statement.code or not is_repeated(statement, record):
            statements.append(replace(statement, value=english))
    return replace(record, statements=statements)
