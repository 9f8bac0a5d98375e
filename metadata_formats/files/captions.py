"""Secrecy marks that stand outside any record: above a table, between its rows, or in the name of a sheet or file."""

import re
from collections.abc import Iterable

from metadata_formats import secrecy
from metadata_formats.files.entries import Cells, Remark
from metadata_formats.secrecy.words import fold

_LEVEL = "(?<![非不无未])(?:涉密|保密|绝密|机密|秘密)"
_THESES = f"{_LEVEL}(?:的|研究生|[硕博]士|学位)*论文"
# A public list often says what it leaves out: 学位论文清单（不含涉密及不公开论文）.
_LEAVES_OUT = re.compile(
    r"不含|不包[含括]|未收|(?<!解)除|[去删]掉|不在|[未不]列|论文不予|[无不]需|不涉及|(?:严禁|禁止|不得)(?:填|列|录|上传|处理|存储)"
    r"|\b(?:exclu|except|without|omit|remov|(?:non|not|no)[ -]?(?:confidential|classified|secret))"
)
_CLAUSE = re.compile(r"[^,;。()\[\]【】]+")
_CLASSIFIED_THESES = re.compile(rf"{_THESES}|\b(?:confidential|classified|secret) (?:thes[ei]s|dissertations?)\b")
# 2019涉密, 保密名单, 不公开学位论文. 保密学院 is a faculty, and 商业秘密 a topic.
_NAMES_A_LIST = re.compile(
    rf"(?:(?<!商业|国家|注意)(?<!的){_LEVEL}|不予?公开|非公开|内部资料)"
    r"(?:$|[\W\d]|[级类生]|的?(?:研究生|[硕博]士|学位|论文|[名清]单|目录|列表|人员|学生))|\bconfidential\b"
)
_INSTRUCTS = re.compile(r"^(?:备?注|说明|填)|填写|是否|密级|(?<![不非予])公开")
_LONGEST_NAME = 40
# Unlike the title 涉密论文管理研究.
_HEADS_A_LIST = re.compile(
    rf"{_THESES}(?:$|\W|清单|名单|目录|列表|如下)|^\W*(?:注\W)?(?:以[上下]|下列|上述).*{_LEVEL}(?![审检]查|协议|承诺|要求|规定)"
)


def _plain(text: str) -> str:
    return _CLAUSE.sub(lambda clause: "" if _LEAVES_OUT.search(clause[0]) else clause[0], fold(text).replace("_", " "))


def speaks_of_classified_theses(text: str) -> bool:
    """Of a caption, or the name of a sheet or a file."""
    text = _plain(text)
    is_name = len(text) <= _LONGEST_NAME and not _INSTRUCTS.search(text)
    return bool(_CLASSIFIED_THESES.search(text.replace("-", " ")) or (is_name and _NAMES_A_LIST.search(text)))


def _classifying(text: str) -> list[str]:
    return [level for level in secrecy.levels_in("rights", text) if not secrecy.is_public(level)]


def levels_above(rows: Iterable[list[str]]) -> list[str]:
    """A label and its level may be in one cell or in two."""
    levels = []
    for row in rows:
        for text, following in zip(row, [*row[1:], ""], strict=False):
            is_label = following and not text.isascii() and secrecy.names_secrecy_field(text.rstrip(":："))
            stated = _classifying(f"密级：{following}" if is_label else text)
            levels += stated or ["涉密"] * (not is_label and speaks_of_classified_theses(text))
    return levels


def marks_other_rows(cells: Cells) -> bool:
    """Of a row that is a note, or has only one cell."""
    return any(_classifying(text) or _HEADS_A_LIST.search(_plain(text)) for _, text in cells)


def as_cells(levels: list[str], what: str, remark: Remark) -> Cells:
    """The cells to add to every record."""
    if levels:
        remark(f"the {what} is marked {levels[0]} as a whole, so all its records are withheld")
    return [("密级", level) for level in dict.fromkeys(levels)]
