"""Stamps: 机密★10年, and a remark that is set off at either end of a title or an abstract."""

import re
from collections.abc import Iterator

from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, Mark
from metadata_formats.secrecy.levels import LEVEL, PERIOD
from metadata_formats.secrecy.remarks import is_noun, make_mark, secrecy_words
from metadata_formats.secrecy.sentences import is_clerical
from metadata_formats.secrecy.words import HAN, pattern

_STARRED = pattern(rf"{LEVEL}级? ?(?:[★☆▲]|\*(?= ?{PERIOD})) ?(?P<period>{PERIOD})?")
_OPEN, _CLOSE = r"(\[【〔〖〈<{", r")\]】〕〗〉>}"
_BRACKETED = pattern(rf"[{_OPEN}]([^{_OPEN}{_CLOSE}]{{1,60}})[{_CLOSE}]")
_BREAK = pattern(rf"[—–_/|,;。:\n★*]+| ?-+ |--+|(?<=[{HAN}])[ -]|[ -](?=[{HAN}])|(?<=研究)(?=[涉保机绝]密(?:论文)?$)")
# These are never a title's subtitle, as 秘密, 国家秘密 and 内部 may be.
_STRONG = pattern("涉密|保密|机密|绝密|confidential")
_STAMPS, _CLOSING_STAMPS = ("涉密", "涉密论文", "保密论文"), ("保密", "机密", "绝密", "秘密级", "机密级", "绝密级")
_IS_SPECIFIC = pattern(r"\d|论文|本文|已|申请|[不勿]|资料|版|thesis|version")
# A remark even among words that we do not know: 涉密，勿传, 横向合同要求保密.
_ENDS_A_CLAUSE = pattern(rf"(?:涉密|(?:^|[,;需须]|要求|申请)(?:保密|机密|绝密))(?:论文|{PERIOD})?(?:$|[,;])")
_PLACEHOLDER = pattern(
    "^涉密$|论文|题[名目]|本文|this thesis|(?:confidential|classified) (?:thesis|dissertation)|title"
)
_LONGEST_EDGE = 120


def find_starred(text: str, is_note: bool) -> Iterator[Mark]:
    """GB/T 7156's stamp. In prose it counts only at an edge, since a sentence may quote it."""
    for stamp in _STARRED.finditer(text):
        before, after = text[stamp.start() - 1 : stamp.start()], text[stamp.end() : stamp.end() + 1]
        is_quoted = bool(before) and before in '“"「‘'
        if not is_quoted and (is_note or before in "\n 。" or after in "\n"):
            yield Mark(CLASSIFIED, stamp[0].strip(), stamp[0].strip())


def _remark(text: str, masked: str, span: tuple[int, int], is_sure: bool) -> Iterator[Mark]:
    part = masked[span[0] : span[1]]
    if not (words := secrecy_words(part)) or re.search("全文|full", part):
        return
    if not is_clerical(part):
        if _ENDS_A_CLAUSE.search(part):
            yield make_mark(DOUBTFUL, text[span[0] : span[1]], part)
    else:
        is_level = any(word["level"] and not word[0].startswith(("商业", "trade")) for word in words)
        if is_level or not (is_noun(part) and words[0]["hint"]):
            yield make_mark(CLASSIFIED if is_level and is_sure else DOUBTFUL, text[span[0] : span[1]], part)


def find_bracketed(text: str, masked: str) -> Iterator[Mark]:
    """某研究(涉密论文), 【内部】某研究. Other brackets may stand between the stamp and the edge."""
    found = list(_BRACKETED.finditer(masked))
    edge = 0
    for each in found:
        if masked[edge : each.start()].strip():
            break
        edge = each.end()
        yield from _remark(text, masked, each.span(1), True)
    edge = len(masked)
    for each in reversed(found):
        if masked[each.end() : edge].strip(" .。"):
            break
        edge = each.start()
        yield from _remark(text, masked, each.span(1), True)


def find_set_off(text: str, masked: str, is_title: bool) -> Iterator[Mark]:
    """某研究 涉密, 机密-某研究. After or before a colon, a bare level is more likely part of the title."""
    breaks = [each for each in _BREAK.finditer(masked.rstrip("。. ")) if each.start()]
    if not breaks:
        return
    for found, span in ((breaks[0], (0, breaks[0].start())), (breaks[-1], (breaks[-1].end(), len(masked)))):
        part = masked[span[0] : span[1]].strip()
        if len(part) > _LONGEST_EDGE or not (is_title or found[0].isspace()):
            continue
        is_punctuated = found[0][:1] in (":", ",", ";") or found[0] == "——"
        is_stamp = part in _STAMPS or (span[0] > 0 and part in _CLOSING_STAMPS)
        if is_stamp or (_STRONG.search(part) and (not is_punctuated or _IS_SPECIFIC.search(part))):
            if is_title or not part.isascii():
                yield from _remark(text, masked, span, is_sure=is_title and not is_punctuated)
        elif is_title and not is_punctuated and not part.isascii() and not part.startswith(("国家", "商业")):
            yield from _remark(text, masked, span, is_sure=not is_noun(part) or part.endswith("级"))


def find_placeholder(text: str, masked: str) -> Iterator[Mark]:
    """A remark in place of a title: 涉密论文. But 秘密 may be the title."""
    if _PLACEHOLDER.search(masked):
        yield from _remark(text, masked, (0, len(masked)), True)
