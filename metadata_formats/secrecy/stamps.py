"""Stamps: 机密★10年, and short remarks at either end of a title or an abstract."""

import re
from collections.abc import Iterator

from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, Mark
from metadata_formats.secrecy.levels import LEVEL, PERIOD
from metadata_formats.secrecy.remarks import find_secrecy_words, is_secrecy_noun, make_mark
from metadata_formats.secrecy.sentences import is_clerical
from metadata_formats.secrecy.words import HAN, pattern

_STARRED = pattern(rf"{LEVEL}级? ?(?:[★☆▲]|\*(?= ?{PERIOD})) ?{PERIOD}?")  # 机密★10年, 秘密*5年
_OPENING, _CLOSING = r"(\[【〔〖〈<{", r")\]】〕〗〉>}"
_BRACKETED = pattern(rf"[{_OPENING}]([^{_OPENING}{_CLOSING}]{{1,60}})[{_CLOSING}]")
# What separates a stamp from a title: punctuation, a space beside Chinese, or nothing, as in 某研究涉密.
_STAMP_SEPARATOR = pattern(
    rf"[—–_/|,;。:\n★*]+| ?-+ |--+|(?<=[{HAN}])[ -]|[ -](?=[{HAN}])|(?<=研究)(?=[涉保机绝]密(?:论文)?$)"
)
# Words that are never a subtitle. 秘密, 国家秘密 and 内部 may be one.
_STRONG_WORD = pattern("涉密|保密|机密|绝密|confidential")
# Stamps that count even beside punctuation: the first three at either end, the others only at the close.
_STAMPS, _CLOSING_STAMPS = ("涉密", "涉密论文", "保密论文"), ("保密", "机密", "绝密", "秘密级", "机密级", "绝密级")
# Shows that the text after a colon or a comma is a remark, not a subtitle: 保密3年, 已申请保密.
_REMARK_WORD = pattern(r"\d|论文|本文|已|申请|[不勿]|资料|版|thesis|version")
# A clause that ends in a level is a remark even among unknown words: 涉密,勿传 or 横向合同要求保密.
_ENDS_IN_LEVEL = pattern(rf"(?:涉密|(?:^|[,;需须]|要求|申请)(?:保密|机密|绝密))(?:论文|{PERIOD})?(?:$|[,;])")
# Shows that a remark stands in place of the title: 涉密论文, 题目保密, title is confidential.
_TITLE_PLACEHOLDER = pattern(
    "^涉密$|论文|题[名目]|本文|this thesis|(?:confidential|classified) (?:thesis|dissertation)|title"
)
_LONGEST_STAMP = 120


def find_starred(text: str, is_note: bool) -> Iterator[Mark]:
    """Find the starred stamp of GB/T 7156. In prose it counts only at the edge of a sentence or a line."""
    for stamp in _STARRED.finditer(text):
        before, after = text[stamp.start() - 1 : stamp.start()], text[stamp.end() : stamp.end() + 1]
        is_quoted = bool(before) and before in '“"「‘'
        if not is_quoted and (is_note or before in "\n 。" or after in "\n"):
            yield Mark(CLASSIFIED, stamp[0].strip(), stamp[0].strip())


def _marks_in_stamp(text: str, masked: str, span: tuple[int, int], is_certain: bool) -> Iterator[Mark]:
    """Yield the mark for a span that may be a stamp. It is classified only if it states a level and `is_certain`."""
    part = masked[span[0] : span[1]]
    if not (words := find_secrecy_words(part)) or re.search("全文|full", part):
        return
    if not is_clerical(part):
        if _ENDS_IN_LEVEL.search(part):
            yield make_mark(DOUBTFUL, text[span[0] : span[1]], part)
    else:
        is_level = any(word["level"] and not word[0].startswith(("商业", "trade")) for word in words)
        if is_level or not (is_secrecy_noun(part) and words[0]["hint"]):
            yield make_mark(CLASSIFIED if is_level and is_certain else DOUBTFUL, text[span[0] : span[1]], part)


def find_bracketed(text: str, masked: str) -> Iterator[Mark]:
    """Find stamps in the brackets at either end of a text: 某研究(涉密论文), 【内部】某研究."""
    brackets = list(_BRACKETED.finditer(masked))
    edge = 0
    for bracket in brackets:
        if masked[edge : bracket.start()].strip():
            break
        edge = bracket.end()
        yield from _marks_in_stamp(text, masked, bracket.span(1), True)
    edge = len(masked)
    for bracket in reversed(brackets):
        if masked[bracket.end() : edge].strip(" .。"):
            break
        edge = bracket.start()
        yield from _marks_in_stamp(text, masked, bracket.span(1), True)


def find_separated(text: str, masked: str, is_title: bool) -> Iterator[Mark]:
    """Find stamps without brackets: 某研究 涉密, 机密-某研究. Beside a colon, a level may well be part of the title."""
    separators = [match for match in _STAMP_SEPARATOR.finditer(masked.rstrip("。. ")) if match.start()]
    if not separators:
        return
    first, last = separators[0], separators[-1]
    for separator, span in ((first, (0, first.start())), (last, (last.end(), len(masked)))):
        part = masked[span[0] : span[1]].strip()
        if len(part) > _LONGEST_STAMP or not (is_title or separator[0].isspace()):
            continue
        is_punctuated = separator[0][:1] in (":", ",", ";") or separator[0] == "——"
        is_stamp = part in _STAMPS or (span[0] > 0 and part in _CLOSING_STAMPS)
        if is_stamp or (_STRONG_WORD.search(part) and (not is_punctuated or _REMARK_WORD.search(part))):
            if is_title or not part.isascii():
                yield from _marks_in_stamp(text, masked, span, is_certain=is_title and not is_punctuated)
        elif is_title and not is_punctuated and not part.isascii() and not part.startswith(("国家", "商业")):
            yield from _marks_in_stamp(text, masked, span, is_certain=not is_secrecy_noun(part) or part.endswith("级"))


def find_placeholder(text: str, masked: str) -> Iterator[Mark]:
    """Find a remark that stands in place of a title: 涉密论文. 秘密 alone may be a real title."""
    if _TITLE_PLACEHOLDER.search(masked):
        yield from _marks_in_stamp(text, masked, (0, len(masked)), True)
