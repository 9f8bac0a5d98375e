"""Names of elements, attributes and columns that have to do with secrecy."""

import re
from functools import lru_cache

from metadata_formats.secrecy.labels_and_stamps import QUESTION, answer_as_level
from metadata_formats.secrecy.marks_in_values import find_marks
from metadata_formats.secrecy.words import CLASSIFIED, DOUBTFUL, WORDS, Mark, any_of, fold, pattern
from metadata_formats.terms import name_key

_LABELS = tuple(map(name_key, WORDS["label"]))
_FIELD_NAMES = {*_LABELS, *map(name_key, WORDS["field"])}
_QUESTION = pattern(f"{QUESTION}$")
_FLAG = pattern("(?:is)?(?:confidential|secret|classified)|sf[bs]m|[保涉]密|.*否.*")
_PERIOD_NAME = pattern("(?:保密(?:到期|截止|起止)?(?:期限|年限|期|时间|日期)|解密(?:年限|期限|时间|日期))$")
_GIVES_A_TIME = pattern("(?!0001|1899|1900|1970).*?(?:[1-9一二两三四五六七八九十半]|[长長]期|永久)")
_ASKS_IF_PUBLIC = pattern("否(?:可以?|同意|允许)?公开|可公开|公开与否|ispublic")
_FULL_TEXT = pattern(any_of("full_text"))
_SECRET_HEADING = pattern(
    r"(?<![精致紧稠加周严疏茂])密(?![度码集切封钥])|[否不可](?:公开|上网)|公开(?:[级状方范属类程情与]|性|$)"
    rf"|secret(?!ar)|{'|'.join(WORDS['heading'])}"
)


def _key(name: str) -> str:
    return name_key(fold(re.split("[}:.]", name.rstrip(":： "))[-1]))


@lru_cache(maxsize=4096)
def names_secrecy_field(name: str) -> bool:
    """True if an element, an attribute or a column of this name holds a secrecy level."""
    whole = name_key(fold(name))
    return _key(name) in _FIELD_NAMES or whole.endswith(_LABELS) or _QUESTION.search(whole) is not None


@lru_cache(maxsize=4096)
def names_period(name: str) -> bool:
    """True if a field of this name says for how long a work is classified."""
    return not name.isascii() and _PERIOD_NAME.search(_key(name)) is not None


@lru_cache(maxsize=4096)
def asks_if_public(name: str) -> bool:
    """True of 是否公开, under which 否 does not mean public."""
    return _ASKS_IF_PUBLIC.search(_key(name)) is not None


def answers_no(name: str, value: str) -> bool:
    return asks_if_public(name) and fold(value) in (*WORDS["no"], "0")


@lru_cache(maxsize=4096)
def names_full_text(name: str) -> bool:
    return _FULL_TEXT.search(fold(name.rpartition("}")[2]).replace("_", " ")) is not None


@lru_cache(maxsize=4096)
def suggests_secrecy(heading: str) -> bool:
    """True if a column that is not recognised may hold a level, going by its heading."""
    return _SECRET_HEADING.search(name_key(fold(heading))) is not None


def level_in_field(name: str, value: str) -> str:
    """The level that a secrecy field gives. Under 是否涉密 or `confidential`, 0 and 1 are answers."""
    return answer_as_level("是否", value) if value in ("0", "1") and _FLAG.fullmatch(_key(name)) else value


def marks_in_period(name: str, value: str) -> list[Mark]:
    """Of a field such as 保密年限. Forms fill it with 0, 无 or a database's first day for a public work."""
    if not _GIVES_A_TIME.match(value):
        return []
    if "解密" in _key(name):
        return [Mark(DOUBTFUL, f"{_key(name)}:{fold(value)}")]
    return [Mark(CLASSIFIED, f"保密期限:{fold(value)}", f"保密期限：{value}")]


def marks_in_unknown(name: str, value: str) -> list[Mark]:
    """Of an element or a column that no reader knows. Its name may ask a question, or speak of the full text."""
    if names_full_text(name):
        return list(find_marks("rights", f"全文 {value}"))
    if answers_no(name, value):
        return [Mark(DOUBTFUL, f"是否公开:{fold(value)}")]
    return list(find_marks(name, value))
