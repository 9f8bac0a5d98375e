"""Secrecy marks that stand outside any record: above a table, between its rows, or in the name of a sheet or file."""

import re
from collections.abc import Iterable

from metadata_formats import secrecy
from metadata_formats.files.entries import Cells, Remark
from metadata_formats.secrecy.words import fold

_THESES = "(?<![非不])(?:涉密|保密|绝密|机密|秘密)(?:的|研究生|[硕博]士|学位)*论文"
# A public list often says what it leaves out: 学位论文清单（不含涉密论文）.
_LEFT_OUT = re.compile(rf"(?:不含|不包[含括]|未收录?|[剔去排]除|除){_THESES}|{_THESES}(?:除外|不在|未列|不列|不予)")
_CLASSIFIED_THESES = re.compile(_THESES)
# Unlike the title 涉密论文管理研究.
_HEADS_A_LIST = re.compile(rf"{_THESES}(?:$|\W|清单|名单|目录|列表|如下)")


def speaks_of_classified_theses(text: str) -> bool:
    return _CLASSIFIED_THESES.search(_LEFT_OUT.sub("", fold(text))) is not None


def _classifying(text: str) -> list[str]:
    return [level for level in secrecy.levels_in("rights", text) if not secrecy.is_public(level)]


def levels_above(rows: Iterable[list[str]]) -> list[str]:
    """A label and its level may be in one cell or in two."""
    levels = []
    for row in rows:
        for text, following in zip(row, [*row[1:], ""], strict=False):
            is_label = following and not text.isascii() and secrecy.names_secrecy_field(text.rstrip(":："))
            levels += _classifying(f"密级：{following}" if is_label else text)
            levels += ["涉密"] * speaks_of_classified_theses(text)
    return levels


def marks_other_rows(cells: Cells) -> bool:
    """Of a row that is a note, or has only one cell."""
    return any(_classifying(text) or _HEADS_A_LIST.search(_LEFT_OUT.sub("", fold(text))) for _, text in cells)


def as_cells(levels: list[str], what: str, remark: Remark) -> Cells:
    """The cells to add to every record."""
    if levels:
        remark(f"the {what} is marked {levels[0]} as a whole, so all its records are withheld")
    return [("密级", level) for level in dict.fromkeys(levels)]
