"""A level after its label: 密级：内部, 【保密级别】待定, 是否涉密：否."""

import re

from metadata_formats.secrecy.assessment import CLASSIFIED, PUBLIC, Mark
from metadata_formats.secrecy.denials import NEUTRAL_MASK
from metadata_formats.secrecy.forms import TICKED
from metadata_formats.secrecy.levels import CLOSED, PERIOD, result_of_level
from metadata_formats.secrecy.sentences import THIS_WORK, is_clerical
from metadata_formats.secrecy.words import HAN, any_of, pattern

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
