"""Recognises the columns that hold a student's or a record's number. A running row number is neither."""

import re
from functools import lru_cache

from metadata_formats.files.headings import heading_key

STUDENT, RECORD = "student", "record"

_NUMBER = "(?:id(?:entification|entifier)?(?:no|number)?|no|nr|num|number|code)"
_HEADINGS = {
    STUDENT: (
        "(?:博士|硕士)?(?:学生|研究生|作者|学员|申请人|毕业生)?(?:学工?号|学籍编?号|学号工号)"
        "|(?:学生|研究生|学员)(?:编号|证号|代码|号|id)|学籍番号|学生番号"
        f"|(?:student|stu|candidate|matric|matriculation|enroll?ment){_NUMBER}|xuehao|matrikelnummer"
    ),
    RECORD: (
        "(?:学位|毕业)?论文(?:编号|编码|代码|号|id)|(?:系统|记录|档案|登录|控制|入藏)(?:编|识别|标识)?号|记录id"
        f"|(?:record|thesis|dissertation|etd|accession|control){_NUMBER}"
    ),
}
# A heading may be given in two languages, and may end in a hint: 学号 (Student ID), 学号（必填）.
_PATTERNS = {kind: re.compile(f"(?:{words}){{1,2}}") for kind, words in _HEADINGS.items()}
_TRAILING_HINT = re.compile(r"[(（][^()（）]*[)）]\W*$")


@lru_cache(maxsize=4096)
def number_kind(heading: str) -> str | None:
    """Return `STUDENT` or `RECORD` if the column holds such numbers, and otherwise None."""
    if len(heading) > 80:
        return None
    keys = heading_key(heading), heading_key(_TRAILING_HINT.sub("", heading))
    return next((kind for kind, pattern in _PATTERNS.items() if any(map(pattern.fullmatch, keys))), None)
