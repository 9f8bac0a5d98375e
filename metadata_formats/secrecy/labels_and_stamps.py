"""Finds labelled levels (密级：内部, 是否涉密：否), stamps (机密★10年), and short remarks at either end of a text."""

import re
from collections.abc import Iterator

from metadata_formats.secrecy.levels_and_denials import CLOSED, LEVEL, NEUTRAL_MASK, PERIOD, TICKED, result_of_level
from metadata_formats.secrecy.sentence_kinds import THIS_WORK, is_clerical
from metadata_formats.secrecy.unlabelled_marks import find_secrecy_words, is_secrecy_noun, make_mark
from metadata_formats.secrecy.words import CLASSIFIED, DOUBTFUL, HAN, PUBLIC, Mark, any_of, pattern

# A label in the form of a question: 是否涉密, 是否属于保密论文.
QUESTION = (
    r"是否(?:为|是|属于?|需要?|申请|涉及|含有?){0,2}(?:涉密|保密"
    r"|(?:国家)?[秘机]密)(?:学位)?(?:论文|项目|课题|内容|信息|处理|管理)?"
)
# A label, perhaps its translation in brackets, and then a colon or a verb: 密级(level):, 密级定为
_LABEL = pattern(
    # 秘密级, 精密级 and 密级配 are other words.
    rf"(?P<label>(?!(?<=[秘机绝精致紧稠加周严疏茂])密[级等别])(?!密级配)(?:{QUESTION}|{any_of('label')}))"
    r"(?: ?\([a-z ]{1,30}\)| ?\([\w /]{1,30}\)(?= ?:))?"
    r"(?:(?P<colon> ?[】\]〕)?]? ?[:=]| ?[】\]〕]|(?<=[涉保]密) ?\?)"
    r"|(?P<verb> ?(?:[确核审]?定为|为|是(?=\w)|is\b|[-—]{1,3}(?=.)))?)\s{0,9}"
)
# What may precede a label: 论文, 本论文的, or no Chinese character. 三个密级 has no label.
_BEFORE_LABEL = pattern(rf"(?:(?<![{HAN}])(?:(?:学位)?论文|文献|文件|资料|档案)?|(?P<work>{THIS_WORK})的?)$")
# A value ends at punctuation or at the next label.
_VALUE = pattern(r"(?:\([^()]{0,40}\)|.)*?(?=$|[;,。|\n)]|\. |(?:^| )[^ :]{1,20} ?:|(?<=.)[【〔])")
# A known level that is not the start of a longer word: 机密, 秘密级, 内部2年.
_KNOWN_VALUE = pattern(
    rf"[【\[(“\"「]?(?:{any_of('owner')} ?)?(?:{any_of('level', 'restriction', 'yes')}|{CLOSED})"
    rf"(?: ?[一二三]?级)?(?:论文|资料|文件)?{PERIOD}?(?:(?![^\W\d]|、)|(?=udc))"
)
_NEXT_COVER_FIELD = pattern(any_of("cover"))  # 学号, udc: the label before it was left blank.
_LONGEST_VALUE = 200
_LONGEST_VALUE_IN_PROSE = 6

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


def answer_as_level(question: str, answer: str) -> str:
    """Return 否 for 0 and 是 for 1 after a question such as 是否涉密. After 密级 they are codes of unknown meaning."""
    return {"0": "否", "1": "是"}.get(answer, answer) if "否" in question else answer


def _value_after(label: re.Match[str], text: str, is_note: bool, is_title: bool) -> str | None:
    """Return the level that follows a label, or None if the label does not introduce one."""
    rest = text[label.end() : label.end() + _LONGEST_VALUE]
    value = (match[0] if (match := _VALUE.match(rest)) else rest).strip().removesuffix(".")
    if not value.strip(f"_ {NEUTRAL_MASK}") or _NEXT_COVER_FIELD.match(value):
        return None
    if not is_note and label.start() > 1 and text[label.start() - 1] in '“"「':
        return None  # Prose quotes the label.
    stands_alone = _BEFORE_LABEL.search(text, max(0, label.start() - 20), label.start())
    if known := _KNOWN_VALUE.match(rest):
        # In prose, "…，密级为机密" may be said of anything.
        about_this_work = stands_alone and (is_note or is_title or stands_alone["work"] or not label["verb"])
        return (value or known[0]) if label["colon"] or about_this_work else None
    first_word = value.partition(" ")[0]
    if result_of_level(answer_as_level(label["label"], first_word)) == PUBLIC and result_of_level(value) != CLASSIFIED:
        return first_word if stands_alone or label["colon"] else None
    is_chinese = not label["label"].isascii()
    is_short = len(value) <= _LONGEST_VALUE_IN_PROSE
    if label["colon"] and is_note:
        return value if stands_alone or is_chinese else None
    if label["colon"]:
        return value if stands_alone and is_chinese and is_short and not is_title else None
    is_heading = label.start() == 0 and label[0].endswith(" ") and is_chinese
    # A value that cannot be a topic is a level, even an unknown one: 密级待定, 密级乙.
    cannot_be_topic = is_chinese and (len(value) == 1 or (value[0].isalpha() and is_clerical(value)))
    is_introduced = is_heading or cannot_be_topic or (label["verb"] and is_short) or result_of_level(value) == PUBLIC
    return value if is_note and stands_alone and is_introduced else None


def find_labelled(text: str, is_note: bool, is_title: bool) -> tuple[list[Mark], str]:
    """Return the marks for the labelled levels in folded text, and the text with those and all other labels masked."""
    marks, pieces, position = [], [], 0
    for label in _LABEL.finditer(text):
        if label.start() < position or (label["label"] == "保密级" and not label["colon"]):
            continue
        end = label.end("label")
        if value := _value_after(label, text, is_note, is_title):
            level = answer_as_level(label["label"], value.strip(f"{NEUTRAL_MASK} ").removesuffix(TICKED) or value)
            marks.append(Mark(result_of_level(level), f"{label['label']}:{level}", level))
            end = label.end() + len(value)
        pieces += [text[position : label.start()], NEUTRAL_MASK * (end - label.start())]
        position = end
    return marks, "".join([*pieces, text[position:]])


def remove_label(text: str) -> str:
    """Remove the label from the start of folded text, if there is one."""
    unbracketed = text.lstrip("【[〔")
    label = _LABEL.match(unbracketed)
    return unbracketed[label.end() :] if label else text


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
