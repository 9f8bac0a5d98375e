"""Marks on a whole list of records: the name of a set, a sheet or a file, and the caption of a table."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from metadata_formats.secrecy import levels_and_denials
from metadata_formats.secrecy.field_names import names_secrecy_field
from metadata_formats.secrecy.marks_in_values import ANY_TEXT, find_marks
from metadata_formats.secrecy.records import assess_marks
from metadata_formats.secrecy.words import (
    CLASSIFIED,
    DOUBTFUL,
    GARBLED,
    PUBLIC,
    Assessment,
    Mark,
    fold,
    may_be_marked,
    pattern,
)

_LEVEL_NAME = "(?<![非不无未])(?:涉密|保密|绝密|机密|秘密)"
_THESES = f"{_LEVEL_NAME}级?(?:的|研究生|[硕博]士|学位|毕业){{0,4}}论文"  # 涉密硕士学位论文
# A public list often says what it leaves out: 学位论文清单（不含涉密及不公开论文）.
_EXCLUSION = pattern(
    r"不含|不包[含括]|未收|(?<!解)除|[去删]掉|不在|[未不]列|论文不予|[无不]需|不涉及|(?:严禁|禁止|不得)(?:填|列|录|上传|处理|存储)"
    r"|请?注意保密|已[解脱]密|\b(?:exclu|except|without|omit|remov"
    r"|(?:non|not|no)[ -]?(?:confidential|classified|secret))"
)
_CLAUSE = pattern(r"[^,;。()\[\]【】]+")
_CLASSIFIED_THESES = pattern(rf"{_THESES}|\b(?:confidential|classified|secret) (?:thes[ei]s|dissertations?|etds?)\b")
# What follows a level in the name of a list: nothing, a number, or a word such as 名单 or 论文.
_KIND_OF_LIST = r"(?:$|[\W\d]|[级类生区库]|的?(?:研究生|[硕博]士|学位|论文|[名清]单|目录|列表|人员|学生|文献|专区))"
# 2019涉密, 保密名单. 保密学院 is a faculty, and 商业秘密 and 安全与保密 are topics.
_CLASSIFIED_LIST = pattern(
    rf"(?<!商业|国家|注意)(?<![的与和及]){_LEVEL_NAME}{_KIND_OF_LIST}"
    r"|\bconfidential\b(?! (?:comput|communic))|\b(?:shemi|baomi)\b"
)
# 不公开论文, 内部资料
_CLOSED_LIST = pattern(rf"(?<!全文)(?:(?:不予?|非|暂缓|延[期迟后])公开|内部资料|内部(?=学位|论文)){_KIND_OF_LIST}")
# Shows that a caption tells how to fill in the table: 注:请填写密级.
_INSTRUCTION = pattern(r"^(?:备?注|说明|填)|填写|是否|(?<![秘机绝])密级|(?<![不非予缓期迟后])公开")
_OFFERS_LEVELS = pattern(r"填|选择|(?<![不非予缓期迟后])公开 ?[/、或] ?[内秘机绝涉保]")  # 请选择, 公开/内部
_LONGEST_NAME = 40
_DEEPEST_SET = 50
# A heading over other rows: 涉密论文清单, 以下论文涉密. The title 涉密论文管理研究 is not one.
_LIST_HEADING = pattern(
    rf"{_THESES}(?:$|\W|清单|名单|目录|列表|如下)|^\W*+(?:注\W)?(?:以[上下]|下列|上述).*{_LEVEL_NAME}(?![审检]查|协议|承诺|要求|规定)"
)


def _drop_exclusions(text: str) -> str:
    """Fold the text, and drop the clauses that say what the list leaves out."""
    folded = fold(text).replace("_", " ")
    folded = folded.replace(" 注意保密", ",注意保密")
    return _CLAUSE.sub(lambda clause: "" if _EXCLUSION.search(clause[0]) else clause[0], folded)


def find_list_mark(text: str) -> Mark | None:
    """Return a mark if a name or a caption calls its list classified or not public."""
    return next(filter(None, map(_list_mark, (text, *GARBLED.readings(text)))), None)


def _list_mark(text: str) -> Mark | None:
    if levels_and_denials.is_declassified(fold(text)):
        return None
    text = levels_and_denials.mask_negations(_drop_exclusions(text))
    is_name = len(text) <= _LONGEST_NAME and not _INSTRUCTION.search(text)
    if _CLASSIFIED_THESES.search(text.replace("-", " ")) or (is_name and _CLASSIFIED_LIST.search(text)):
        return Mark(CLASSIFIED, text, "涉密")
    return Mark(DOUBTFUL, text.strip(", ")) if is_name and _CLOSED_LIST.search(text) else None


def _stated_marks(text: str) -> list[Mark]:
    """Return only labelled levels and clerical remarks that withhold, since a caption may also be an instruction."""
    if not may_be_marked(text) or levels_and_denials.is_declassified(fold(text)):
        return []
    # Folding would destroy a garbled word, so the text is read again first.
    texts = map(_drop_exclusions, (text, *GARBLED.readings(text)))
    return [mark for reading in texts for mark in find_marks(ANY_TEXT, reading) if mark.result != PUBLIC]


@lru_cache(maxsize=4096)
def marks_in_name(text: str) -> tuple[Mark, ...]:
    """Return the marks in the name or spec of a source's set. An operator cannot rename it, so 内部 is only a doubt."""
    if (mark := find_list_mark(text)) is not None:
        return (mark,)
    marks = (mark for mark in _stated_marks(text) if not mark.wording.startswith(("国家", "商业", "trade", "state")))
    return tuple(Mark(DOUBTFUL, mark.wording) if mark.level == "内部" else mark for mark in marks)


def marks_in_set(spec: str, names: Mapping[str, str]) -> Iterator[Mark]:
    """Yield the marks in the spec and name of a set and of its ancestors. `names` maps specs to names."""
    segments = spec.split(":")
    for depth, segment in enumerate(segments, 1):
        yield from marks_in_name(segment)
        if depth <= _DEEPEST_SET or depth == len(segments):
            yield from marks_in_name(names.get(":".join(segments[:depth]), ""))


def assess_name(text: str) -> Assessment:
    """Assess the name or the spec of a source's set."""
    return assess_marks(("set", mark) for mark in marks_in_name(text))


def marks_in_caption(row: list[str]) -> list[Mark]:
    """Return the marks in a row above a table. A label and its level may be in one cell or in two."""
    marks: list[Mark] = []
    for text, following in zip(row, [*row[1:], ""], strict=False):
        if following and not text.isascii() and names_secrecy_field(text):
            marks += (mark for mark in find_marks("rights", f"密级：{following}") if mark.result != PUBLIC)
        elif stated := _stated_marks(text):
            marks += stated
        elif mark := find_list_mark(text):
            marks.append(mark)
    return marks


def is_mark_on_other_rows(text: str) -> bool:
    """True if a note between or below the rows of a table marks other rows as secret."""
    return bool(_stated_marks(text) or _LIST_HEADING.search(_drop_exclusions(text)))


def names_secrecy_column(note: str) -> bool:
    """True if a note refers the reader to the column of levels."""
    return re.search("密级(?:一?栏|列)", note) is not None


def offers_levels(text: str) -> bool:
    """True if the text lists levels to choose from, or tells how to fill one in."""
    return _OFFERS_LEVELS.search(fold(text)) is not None


def is_marked_annotation(text: str) -> bool:
    """True if a cell's comment or a page's header has a mark. A list of levels to choose from is no mark."""
    if not may_be_marked(text) or offers_levels(text):
        return False
    return any(mark.result != PUBLIC for mark in find_marks("description", _drop_exclusions(text)))
