"""Finding the secrecy marks in one value. The term that holds it decides how strictly it is read."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache

from metadata_formats.cleaning import clean, redecode
from metadata_formats.secrecy import denials, remarks, sentences, stamps
from metadata_formats.secrecy.assessment import DOUBTFUL, PUBLIC, Mark
from metadata_formats.secrecy.forms import resolve_boxes
from metadata_formats.secrecy.labels import find_labelled, without_label
from metadata_formats.secrecy.levels import result_of_level
from metadata_formats.secrecy.prefilter import has_sign, may_be_marked
from metadata_formats.secrecy.remarks import Scope
from metadata_formats.secrecy.words import WORDS, fold, pattern
from metadata_formats.terms import TERMS, family

TERM = "securityClassification"
#: The term to give for text whose meaning is not known, and that may as well be a name or a number as a note.
ANY_TEXT = "any text"


class Genre(Enum):
    #: Rights, types and degrees, which never discuss secrecy.
    NOTE = auto()
    #: A description, which may be a note, an abstract, a list of keywords or a table of contents.
    DESCRIPTION = auto()
    ABSTRACT = auto()
    TITLE = auto()
    #: Keywords, chapters and names. 保密 in place of a name hides that name, not the record.
    PHRASE = auto()
    #: The name of another thing, such as a magazine called Confidential or a 内部资料 that the work draws on.
    REFERENCE = auto()
    #: Dates, identifiers and the like.
    CODE = auto()


_GENRES = {
    **dict.fromkeys(TERMS, Genre.CODE),
    **dict.fromkeys((*family("rights"), "type", "degree", "degreeTitle", "degreeLevel", "location"), Genre.NOTE),
    **dict.fromkeys((*family("relation"), *family("coverage"), "source", "discipline"), Genre.REFERENCE),
    **dict.fromkeys((*family("creator"), *family("contributor"), "fund", "subject", "researchField"), Genre.PHRASE),
    **dict.fromkeys(("tableOfContents", "references", "achievementsList"), Genre.PHRASE),
    **dict.fromkeys(family("title"), Genre.TITLE),
    **dict.fromkeys(("description", "descriptionRelation"), Genre.DESCRIPTION),
    "abstract": Genre.ABSTRACT,
    ANY_TEXT: Genre.CODE,
}
_STATE_ACCESS = (*family("rights"), ANY_TEXT)
# In Chinese characters, of which one says as much as three or four letters.
_LONGEST_NOTE = 40
_LONGEST_NOTE_ON_A_WORK = 200
_LONGEST_NOTE_AS_ABSTRACT = 20
_LONGEST_CACHED = 4000
_ORDINARY_NAME = pattern("内部|保密|^[ -~]+$")
_NO_KEYWORD = pattern(r"大学|学院|论文|[硕博]士|版权|解密后|\d|universit|thesis|copyright|rights")
_TWO_SENTENCES = pattern(r"。[^。]*。|[a-z]{3}\. [^.]{20,}\.")
# With its comma, 涉密论文，解密后适用本授权书 may be a statement or the printed declaration.
_DECLARED = pattern("[涉保]密的?(?:学位)?论文")
_DECLARATION = pattern("论文,[在于待]?解密之?后")
_ABSTRACT_LABEL = pattern(r"[【\[]?(?:\w{0,2}[摘提]要|abstract|summary)[】\]:]")


def _size(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore")) * 3 // 4


def _is_note(text: str, genre: Genre) -> bool:
    if genre not in (Genre.DESCRIPTION, Genre.ABSTRACT):
        return genre in (Genre.NOTE, Genre.REFERENCE, Genre.CODE)
    if sentences.RESEARCH.search(text) or sentences.is_contents(text):
        return False
    if genre is Genre.ABSTRACT or _ABSTRACT_LABEL.match(text):
        return _size(text) < _LONGEST_NOTE_AS_ABSTRACT
    if (
        sentences.HANDLING.search(text)
        or sentences.NAMES_A_WORK.search(text)
        or sentences.SPEAKS_OF_THIS_WORK.search(text)
    ):
        return _size(text) < _LONGEST_NOTE_ON_A_WORK
    return _size(text) < _LONGEST_NOTE and not _TWO_SENTENCES.search(text)


def _is_topic(item: str) -> bool:
    return not sentences.is_clerical(item) and not _NO_KEYWORD.search(item)


def _is_keyword_list(text: str) -> bool:
    """商业秘密；竞业限制 is one. 某大学，硕士论文，保密 is not, and nor is 雷达；涉密."""
    items = sentences.items_of(text)
    nouns = [item for item in items if remarks.is_noun(item)]
    topics = list(filter(_is_topic, items))
    if not nouns:
        return len(topics) == len(items) > 2
    if any(item not in nouns and sentences.is_clerical(item) and remarks.secrecy_words(item) for item in items):
        return False
    keywords = [
        noun for noun in nouns if re.match("国家|商业|技术|工作|[定解脱]密|trade|state|confidentiality|secrecy", noun)
    ]
    if any(map(has_sign, topics)) or (keywords and (topics or len(nouns) == len(items))):
        return True
    return len(topics) > 1 and all(noun in ("保密", "秘密", "保密期限", "secret") for noun in nouns)


def _scope(sentence: str, genre: Genre, is_note: bool) -> Scope:
    if genre in (Genre.CODE, Genre.REFERENCE):
        return Scope.TIMED if genre is Genre.REFERENCE and _ORDINARY_NAME.search(sentence) else Scope.CLERICAL
    if genre in (Genre.TITLE, Genre.PHRASE):
        return Scope.TIMED if genre is Genre.PHRASE else Scope.THIS_WORK
    return remarks.scope_in_note(sentence) if is_note else remarks.scope_in_prose(sentence)


def _unlabelled(text: str, masked: str, genre: Genre, is_note: bool) -> Iterator[Mark]:
    yield from stamps.find_starred(masked, is_note)
    is_list = genre in (Genre.DESCRIPTION, Genre.ABSTRACT) and (sentences.is_contents(text) or _is_keyword_list(text))
    if genre is Genre.TITLE:
        yield from stamps.find_placeholder(text, masked)
    if not is_note or is_list:
        yield from stamps.find_bracketed(text, masked)
        if genre is not Genre.PHRASE and not is_list and not sentences.KEYWORD_LABEL.search(text):
            yield from stamps.find_set_off(text, masked, genre is Genre.TITLE)
    for sentence in sentences.sentences_of(masked):
        if not (has_sign(sentence[0]) or denials.DENIED in sentence[0]):
            continue
        start, end = sentence.span()
        if genre is not Genre.NOTE and (label := sentences.KEYWORD_LABEL.search(masked, start, end)):
            yield from remarks.marks_in_sentence(text, masked, (label.end(), end), Scope.TIMED)
            end = label.start()
        scope = Scope.TIMED if is_list else _scope(masked[start:end], genre, is_note)
        yield from remarks.marks_in_sentence(text, masked, (start, end), scope)
        if genre in (Genre.DESCRIPTION, Genre.ABSTRACT) and scope in (Scope.THIS_WORK, Scope.STATEMENTS):
            yield from remarks.find_closing_remark(text, masked, (start, end))


def _cleaned(value: str) -> str:
    return clean(redecode(value), keep_lines=True)


def _search(genre: Genre, value: str) -> tuple[Mark, ...]:
    if not has_sign(cleaned := _cleaned(value)):
        return ()
    text = resolve_boxes(fold(cleaned))
    is_note = _is_note(text, genre)
    labelled, masked = find_labelled(denials.mask_silent(text), is_note, genre is Genre.TITLE)
    masked = denials.mask_negations(denials.mask_ends(masked))
    marks = list(dict.fromkeys([*labelled, *_unlabelled(text, masked, genre, is_note)]))
    if genre is Genre.DESCRIPTION and any(map(_is_topic, sentences.items_of(text))):
        # 保密；竞业限制 may be two keywords after all, so an operator must be able to release it.
        marks = [Mark(DOUBTFUL, mark.wording) if mark.wording in WORDS["level"] else mark for mark in marks]
    if _DECLARATION.search(text):
        marks = [Mark(DOUBTFUL, mark.wording) if _DECLARED.fullmatch(mark.wording) else mark for mark in marks]
    if marks and (is_note or genre is Genre.TITLE) and denials.is_ended(text):
        # 保密3年，已解密 tells what the level was. A "not public" beside it still holds.
        marks = [mark for mark in marks if mark.result == PUBLIC or _says_only_closed(mark)]
        return (*marks, Mark(PUBLIC, "已解密"))
    return tuple(marks)


def _says_only_closed(mark: Mark) -> bool:
    return (
        all(word["closed"] for word in remarks.secrecy_words(mark.wording))
        and mark.level is None
        and "后" not in mark.wording
    )


_search_cached = lru_cache(maxsize=1024)(_search)


@lru_cache(maxsize=1024)
def _genre_of_unknown(name: str) -> Genre:
    """An element or a column that no reader knows."""
    name = fold(name.rpartition("}")[2])
    if re.search("title|题名|题目|标题", name):
        return Genre.TITLE
    return Genre.PHRASE if re.search("keyword|subject|关键[词字]|主题", name) else Genre.DESCRIPTION


def find_marks(term: str, value: str) -> tuple[Mark, ...]:
    """The marks, public or not, in a value of this term. Any other name is read as that of a description."""
    if term == TERM:
        level = fold(_cleaned(value))
        return (Mark(result_of_level(level), level, value.strip()),) if level else ()
    if not may_be_marked(value):
        return ()
    if value in ("公开", "公開") and term in _STATE_ACCESS:
        return (Mark(PUBLIC, "公开", "公开"),)
    search = _search_cached if len(value) < _LONGEST_CACHED else _search
    return search(_GENRES.get(term) or _genre_of_unknown(term), value)


def is_only_a_level(value: str, mark: Mark) -> bool:
    """True if the value is this mark's level, with or without a label, and says nothing else."""
    return without_label(fold(value)) == mark.level
