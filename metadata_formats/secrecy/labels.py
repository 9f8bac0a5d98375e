"""A level after its label: 密级：内部, 【保密级别】待定, 是否涉密：否."""

import re

from metadata_formats.secrecy.assessment import CLASSIFIED, PUBLIC, Mark
from metadata_formats.secrecy.denials import SILENT
from metadata_formats.secrecy.forms import TICKED
from metadata_formats.secrecy.levels import CLOSED, PERIOD, result_of_level
from metadata_formats.secrecy.sentences import THIS_WORK, is_clerical
from metadata_formats.secrecy.words import HAN, any_of, pattern

QUESTION = (
    r"是否(?:为|是|属于?|需要?|申请|涉及|含有?){0,2}(?:涉密|保密"
    r"|(?:国家)?[秘机]密)(?:学位)?(?:论文|项目|课题|内容|信息|处理|管理)?"
)
_LABEL = pattern(
    # 秘密级, 精密级 and 密级配 are other words.
    rf"(?P<label>(?!(?<=[秘机绝精致紧稠加周严疏茂])密[级等别])(?!密级配)(?:{QUESTION}|{any_of('label')}))"
    r"(?: ?\([a-z ]{1,30}\)| ?\([\w /]{1,30}\)(?= ?:))?"
    r"(?:(?P<colon> ?[】\]〕)?]? ?[:=]| ?[】\]〕]|(?<=[涉保]密) ?\?)"
    r"|(?P<verb> ?(?:[确核审]?定为|为|是(?=\w)|is\b|[-—]{1,3}(?=.)))?)\s{0,9}"
)
# What stands before a label that is a word of its own, unlike the 密级 in 三个密级.
_BEFORE_LABEL = pattern(rf"(?:(?<![{HAN}])(?:(?:学位)?论文|文献|文件|资料|档案)?|(?P<work>{THIS_WORK})的?)$")
# A value ends at punctuation or at the next label.
_VALUE = pattern(r"(?:\([^()]{0,40}\)|.)*?(?=$|[;,。|\n)]|\. |(?:^| )[^ :]{1,20} ?:|(?<=.)[【〔])")
_KNOWN_VALUE = pattern(
    rf"[【\[(“\"「]?(?:{any_of('owner')} ?)?(?:{any_of('level', 'restriction', 'yes')}|{CLOSED})"
    rf"(?: ?[一二三]?级)?(?:论文|资料|文件)?{PERIOD}?(?:(?![^\W\d]|、)|(?=udc))"
)
_COVER = pattern(any_of("cover"))
_LONGEST_VALUE = 200
_LONGEST_VALUE_IN_PROSE = 6


def answer_as_level(question: str, answer: str) -> str:
    """After 是否涉密, 0 and 1 are answers. After 密级 they are codes, whose meaning we do not know."""
    return {"0": "否", "1": "是"}.get(answer, answer) if "否" in question else answer


def _value_after(label: re.Match[str], text: str, is_note: bool, is_title: bool) -> str | None:
    """The level that the label introduces, if it introduces one."""
    rest = text[label.end() : label.end() + _LONGEST_VALUE]
    value = (found[0] if (found := _VALUE.match(rest)) else rest).strip().removesuffix(".")
    if not value.strip(f"_ {SILENT}") or _COVER.match(value):
        return None
    if not is_note and label.start() > 1 and text[label.start() - 1] in '“"「':
        return None  # Prose quotes the label.
    apart = _BEFORE_LABEL.search(text, max(0, label.start() - 20), label.start())
    if known := _KNOWN_VALUE.match(rest):
        # In prose, "…，密级为机密" may be said of anything.
        is_stated = label["colon"] or (apart and (is_note or is_title or apart["work"] or not label["verb"]))
        return value or known[0] if is_stated else None
    first = value.partition(" ")[0]
    if result_of_level(answer_as_level(label["label"], first)) == PUBLIC and result_of_level(value) != CLASSIFIED:
        return first if apart or label["colon"] else None
    is_chinese = not label["label"].isascii()
    is_short = len(value) <= _LONGEST_VALUE_IN_PROSE
    if label["colon"] and is_note:
        return value if apart or is_chinese else None
    if label["colon"]:
        return value if apart and is_chinese and is_short and not is_title else None
    is_spaced_off = label.start() == 0 and label[0].endswith(" ") and is_chinese
    # What cannot be a topic is a level, known or not: 密级待定, 密级乙.
    is_no_topic = is_chinese and (len(value) == 1 or (value[0].isalpha() and is_clerical(value)))
    is_introduced = is_spaced_off or is_no_topic or (label["verb"] and is_short) or result_of_level(value) == PUBLIC
    return value if is_note and apart and is_introduced else None


def find_labelled(text: str, is_note: bool, is_title: bool) -> tuple[list[Mark], str]:
    """The labelled levels in folded text, and the text with them and all other labels masked."""
    marks, pieces, done = [], [], 0
    for label in _LABEL.finditer(text):
        if label.start() < done or (label["label"] == "保密级" and not label["colon"]):
            continue
        end = label.end("label")
        if value := _value_after(label, text, is_note, is_title):
            level = answer_as_level(label["label"], value.strip(f"{SILENT} ").removesuffix(TICKED) or value)
            marks.append(Mark(result_of_level(level), f"{label['label']}:{level}", level))
            end = label.end() + len(value)
        pieces += [text[done : label.start()], SILENT * (end - label.start())]
        done = end
    return marks, "".join([*pieces, text[done:]])


def without_label(text: str) -> str:
    """Folded text without the label that it begins with, if it has one."""
    label = _LABEL.match(text.lstrip("【[〔"))
    return text.lstrip("【[〔")[label.end() :] if label else text
