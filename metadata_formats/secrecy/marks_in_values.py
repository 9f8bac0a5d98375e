"""Finding the secrecy marks in one value. The value's term decides how strictly it is read."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache

from metadata_formats.secrecy import labels_and_stamps, levels_and_denials, sentence_kinds, unlabelled_marks
from metadata_formats.secrecy.garbled import LOST, has_lost_word
from metadata_formats.secrecy.labels_and_stamps import find_labelled, remove_label
from metadata_formats.secrecy.levels_and_denials import resolve_boxes, result_of_level
from metadata_formats.secrecy.unlabelled_marks import Scope
from metadata_formats.secrecy.words import (
    DOUBTFUL,
    GARBLED,
    LONGEST_CACHED,
    PUBLIC,
    WORDS,
    Mark,
    fold,
    has_trigger_word,
    may_be_marked,
    pattern,
)
from metadata_formats.terms import TERMS, family
from metadata_formats.text import clean, repair_encoding

TERM = "securityClassification"
#: The term to pass for text of unknown meaning, which may be a name, a number or a note.
ANY_TEXT = "any text"


class TextKind(Enum):
    """The kind of text that a term holds."""

    NOTE = auto()  # Rights, types and degrees, which never discuss secrecy as a topic.
    DESCRIPTION = auto()  # May be a note, an abstract, a list of keywords or a table of contents.
    ABSTRACT = auto()
    TITLE = auto()
    PHRASE = auto()  # Keywords, chapters and names. 保密 in place of a name hides that name, not the record.
    REFERENCE = auto()  # The name of something else, such as a magazine called Confidential or a cited 内部资料.
    CODE = auto()  # Dates, identifiers and the like.


_KIND_OF_TERM = {
    **dict.fromkeys(TERMS, TextKind.CODE),
    **dict.fromkeys((*family("rights"), "type", "degree", "degreeTitle", "degreeLevel", "location"), TextKind.NOTE),
    **dict.fromkeys((*family("relation"), *family("coverage"), "source", "discipline"), TextKind.REFERENCE),
    **dict.fromkeys((*family("creator"), *family("contributor"), "fund", "subject", "researchField"), TextKind.PHRASE),
    **dict.fromkeys(("tableOfContents", "references", "achievementsList"), TextKind.PHRASE),
    **dict.fromkeys(family("title"), TextKind.TITLE),
    **dict.fromkeys(("description", "descriptionRelation"), TextKind.DESCRIPTION),
    "abstract": TextKind.ABSTRACT,
    ANY_TEXT: TextKind.CODE,
}
_ACCESS_TERMS = (*family("rights"), ANY_TEXT)
# The limits for notes are in Chinese characters; see `_length`.
_LONGEST_NOTE = 40
_LONGEST_NOTE_ON_A_WORK = 200
_LONGEST_NOTE_AS_ABSTRACT = 20
# A reference that may use a secrecy word as part of a name: 内部资料, 保密工作, or any name in English.
_ORDINARY_NAME = pattern("内部|保密|^[ -~]+$")
# Shows that an item of a list describes the thesis, not its topic: 某大学, 硕士论文, 2010.
_NOT_A_KEYWORD = pattern(r"大学|学院|论文|[硕博]士|版权|解密后|\d|universit|thesis|copyright|rights")
# Begins a secrecy noun that is a usual keyword: 国家秘密, 定密, trade secrets.
_USUAL_KEYWORD = pattern("国家|商业|技术|工作|[定解脱]密|trade|state|confidentiality|secrecy")
# Levels that are also ordinary keywords.
_LEVELS_AS_KEYWORDS = ("保密", "秘密", "保密期限", "secret")
# Joins secrecy nouns into the name of one topic: 保密与解密.
_CONJUNCTION = pattern("以及|[与和及]")
_LATIN_WORD = pattern("[A-Za-z]{2}")
_TWO_SENTENCES = pattern(r"。[^。]*。|[a-z]{3}\. [^.]{20,}\.")
# These two match 涉密论文,解密后适用本授权书. With that comma it may be a statement or the printed declaration.
_CLASSIFIED_THESIS = pattern("[涉保]密的?(?:学位)?论文")
_AFTER_DECLASSIFICATION = pattern("论文,[在于待]?解密之?后")
_ABSTRACT_LABEL = pattern(r"[【\[]?(?:\w{0,2}[摘提]要|abstract|summary)[】\]:]")  # 摘要:, [abstract]


def _length(text: str) -> int:
    """Return the length in Chinese characters. Four ASCII characters count as one."""
    return len(text) - len(text.encode("ascii", "ignore")) * 3 // 4


def _is_note(text: str, kind: TextKind) -> bool:
    """True if the text is a note about the work, in which every secrecy word counts, and not prose or a title."""
    if kind not in (TextKind.DESCRIPTION, TextKind.ABSTRACT):
        return kind in (TextKind.NOTE, TextKind.REFERENCE, TextKind.CODE)
    if sentence_kinds.RESEARCH.search(text) or sentence_kinds.is_table_of_contents(text):
        return False
    if kind is TextKind.ABSTRACT or _ABSTRACT_LABEL.match(text):
        return _length(text) < _LONGEST_NOTE_AS_ABSTRACT
    if any(
        words.search(text)
        for words in (sentence_kinds.HANDLING, sentence_kinds.NAMES_A_WORK, sentence_kinds.SPEAKS_OF_THIS_WORK)
    ):
        return _length(text) < _LONGEST_NOTE_ON_A_WORK
    return _length(text) < _LONGEST_NOTE and not _TWO_SENTENCES.search(text)


def _is_topic(item: str) -> bool:
    return not sentence_kinds.is_clerical(item) and not _NOT_A_KEYWORD.search(item)


def _is_joined_topic(noun: str) -> bool:
    """True for secrecy nouns joined into a topic: 保密与解密. False if a part states a level: 机密及保密."""
    first, *others = _CONJUNCTION.split(noun)
    is_pair = bool(others) and first in ("保密", "公开") and first not in others
    return is_pair and all(part in ("保密", "公开") or _USUAL_KEYWORD.match(part) for part in others)


def _is_keyword_list(text: str) -> bool:
    """True for a list of keywords, such as 商业秘密；竞业限制. False for 某大学，硕士论文，保密 and for 雷达；涉密."""
    items = sentence_kinds.split_keywords(text)
    nouns = [item for item in items if unlabelled_marks.is_secrecy_noun(item)]
    topics = list(filter(_is_topic, items))
    if not nouns:
        return len(topics) == len(items) > 2
    if any(
        item not in nouns and sentence_kinds.is_clerical(item) and unlabelled_marks.find_secrecy_words(item)
        for item in items
    ):
        return False
    has_usual_keyword = any(map(_USUAL_KEYWORD.match, nouns)) or all(map(_is_joined_topic, nouns))
    if any(map(has_trigger_word, topics)) or (has_usual_keyword and (topics or len(nouns) == len(items))):
        return True
    return len(topics) > 1 and all(noun in _LEVELS_AS_KEYWORDS for noun in nouns)


def _find_level_among_keywords(text: str) -> Iterator[Mark]:
    """Yield a doubt for the 机密 of 雷达；国家秘密；机密, as for 雷达；机密. A list of all the levels is a topic."""
    stated = [item for item in sentence_kinds.split_keywords(text) if item.removesuffix("级") in WORDS["level"]]
    if not {"绝密", "机密", "秘密"} <= {item.removesuffix("级") for item in stated}:
        yield from (Mark(DOUBTFUL, item) for item in stated if item not in _LEVELS_AS_KEYWORDS)


def _choose_scope(sentence: str, kind: TextKind, is_note: bool) -> Scope:
    if kind is TextKind.PHRASE or (kind is TextKind.REFERENCE and _ORDINARY_NAME.search(sentence)):
        return Scope.SPECIFIC
    if kind in (TextKind.CODE, TextKind.REFERENCE):
        return Scope.CLERICAL
    if kind is TextKind.TITLE:
        return Scope.THIS_WORK
    return unlabelled_marks.scope_in_note(sentence) if is_note else unlabelled_marks.scope_in_prose(sentence)


def _find_unlabelled(text: str, masked: str, kind: TextKind, is_note: bool) -> Iterator[Mark]:
    """Yield the marks of stamps, and then those of each sentence."""
    yield from labels_and_stamps.find_starred(masked, is_note)
    is_description = kind in (TextKind.DESCRIPTION, TextKind.ABSTRACT)
    is_list = is_description and sentence_kinds.is_table_of_contents(text)
    if is_description and not is_list and (is_list := _is_keyword_list(text)):
        yield from _find_level_among_keywords(text)
    if kind is TextKind.TITLE:
        yield from labels_and_stamps.find_placeholder(text, masked)
    if not is_note or is_list:
        yield from labels_and_stamps.find_bracketed(text, masked)
        if kind is not TextKind.PHRASE and not is_list and not sentence_kinds.KEYWORD_LABEL.search(text):
            yield from labels_and_stamps.find_separated(text, masked, kind is TextKind.TITLE)
    for sentence in sentence_kinds.split_sentences(masked):
        if not (has_trigger_word(sentence[0]) or levels_and_denials.PUBLIC_MASK in sentence[0]):
            continue
        start, end = sentence.span()
        if kind is not TextKind.NOTE and (label := sentence_kinds.KEYWORD_LABEL.search(masked, start, end)):
            yield from unlabelled_marks.marks_in_sentence(text, masked, (label.end(), end), Scope.SPECIFIC)
            end = label.start()
        scope = Scope.SPECIFIC if is_list else _choose_scope(masked[start:end], kind, is_note)
        yield from unlabelled_marks.marks_in_sentence(text, masked, (start, end), scope)
        if is_description and scope in (Scope.THIS_WORK, Scope.STATEMENTS):
            yield from unlabelled_marks.find_closing_remark(text, masked, (start, end))


def _clean_value(value: str) -> str:
    return clean(repair_encoding(value), keep_lines=True)


def _search(kind: TextKind, value: str) -> tuple[Mark, ...]:
    """Return the marks in a value that is not a secrecy field."""
    cleaned = _clean_value(value)
    # Cleaning resolves entities, but also removes control characters that stand for bytes.
    hidden = (mark for text in dict.fromkeys((value, cleaned)) for mark in _find_garbled(kind, text))
    return tuple(dict.fromkeys((*_search_text(kind, cleaned), *hidden)))


def _find_garbled(kind: TextKind, text: str) -> Iterator[Mark]:
    """Yield the marks that a wrong decoding hides. They can withhold a record, but never say that it is public."""
    readings = [_clean_value(reading) for reading in GARBLED.readings(text)]
    marks = [mark for reading in readings for mark in _search_text(kind, reading) if mark.result != PUBLIC]
    if marks:
        # Lost bytes may have been any word, so an operator must decide.
        yield from (Mark(DOUBTFUL, mark.wording) if LOST in text else mark for mark in marks)
    elif kind in (TextKind.NOTE, TextKind.DESCRIPTION) and len(text) < _LONGEST_NOTE:
        is_unreadable = has_lost_word(text) and not _LATIN_WORD.search(text)
        if is_unreadable or (LOST in text and "密" in "".join(readings)):
            yield Mark(DOUBTFUL, fold(text))


def _search_text(kind: TextKind, cleaned: str) -> tuple[Mark, ...]:
    """Return the marks in a cleaned text. The package's docstring lists the steps."""
    if not has_trigger_word(cleaned):
        return ()
    text = resolve_boxes(fold(cleaned))
    is_note = _is_note(text, kind)
    labelled, masked = find_labelled(levels_and_denials.mask_neutral(text), is_note, kind is TextKind.TITLE)
    masked = levels_and_denials.mask_negations(levels_and_denials.mask_declassification(masked))
    marks = list(dict.fromkeys([*labelled, *_find_unlabelled(text, masked, kind, is_note)]))
    if kind is TextKind.DESCRIPTION and any(map(_is_topic, sentence_kinds.split_keywords(text))):
        # 保密；竞业限制 may be two keywords after all, so an operator must be able to release it.
        marks = [Mark(DOUBTFUL, mark.wording) if mark.wording in WORDS["level"] else mark for mark in marks]
    if _AFTER_DECLASSIFICATION.search(text):
        marks = [Mark(DOUBTFUL, mark.wording) if _CLASSIFIED_THESIS.fullmatch(mark.wording) else mark for mark in marks]
    if marks and (is_note or kind is TextKind.TITLE) and levels_and_denials.is_declassified(text):
        # In 保密3年，已解密 the level is a former one. A "not public" beside it still applies.
        marks = [mark for mark in marks if mark.result == PUBLIC or _says_only_closed(mark)]
        return (*marks, Mark(PUBLIC, "已解密"))
    return tuple(marks)


def _says_only_closed(mark: Mark) -> bool:
    """True if the mark says "not public", with no level and no "after" as in 两年后公开."""
    words = unlabelled_marks.find_secrecy_words(mark.wording)
    return mark.level is None and "后" not in mark.wording and all(word["closed"] for word in words)


_search_cached = lru_cache(maxsize=1024)(_search)


def _kind_of_unknown(name: str) -> TextKind:
    """Guess from its name what an element or a column holds that no reader knows."""
    name = fold(name.rpartition("}")[2])
    if re.search("title|题名|题目|标题", name):
        return TextKind.TITLE
    return TextKind.PHRASE if re.search("keyword|subject|关键[词字]|主题", name) else TextKind.DESCRIPTION


def find_marks(term: str, value: str) -> tuple[Mark, ...]:
    """Return the marks, public or not, in a value. `term` may also be the name of an unknown element or column."""
    if term == TERM:
        level = fold(_clean_value(value))
        return (Mark(result_of_level(level), level, value.strip()),) if level else ()
    if not may_be_marked(value):
        return ()
    if value in ("公开", "公開") and term in _ACCESS_TERMS:
        return (Mark(PUBLIC, "公开", "公开"),)
    search = _search_cached if len(value) < LONGEST_CACHED else _search
    return search(_KIND_OF_TERM.get(term) or _kind_of_unknown(term), value)


def is_only_a_level(value: str, mark: Mark) -> bool:
    """True if the value is this mark's level, with or without a label, and says nothing else."""
    return remove_label(fold(value)) == mark.level
