"""Splitting lists of keywords, class numbers and names."""

import re

from metadata_formats.chinese import HAN
from metadata_formats.normalisers.people import RANK, is_corporate_body

_HAN = "[\u3400-\u9fff]"
_OUTSIDE_BRACKETS = r"(?![^()（）《》“”]{0,200}[)）》”])"
# A semicolon, or a bar or % between words. ProQuest separates headings with a bar, but formulas use it too:
# |Vub|.
_CERTAIN_BREAK = re.compile(
    rf"[;；](?![^()（）]{{0,200}}[)）])|(?<=[a-z]{{3}})\|(?=[A-Z][a-z]{{2}})|(?<={_HAN}) ?[|%]+ ?(?={_HAN})"
)
# A comma beside a digit or a lone letter belongs to a formula or a heading: 1,4-丁二醇, N，N-二甲基, 鲁迅,1881-1936.
_KEYWORD_COMMA = re.compile(
    rf"(?:(?<={_HAN}) ?[,，](?! ?\d{{4}})|(?<!\d)[,，] ?(?={_HAN})|(?<=[a-z]{{3}})，){_OUTSIDE_BRACKETS}"
)
_ENUMERATION_COMMA = re.compile(rf"(?<!\d)、{_OUTSIDE_BRACKETS}|(?<=\d)、(?!\d){_OUTSIDE_BRACKETS}")
_ONE_PHRASE = re.compile("[^、]+、[^、]+[与與及和][^、]+")  # 导航、制导与控制
_SPACED_KEYWORDS = re.compile(rf"{_HAN}{{2,}}(?: {_HAN}{{2,}})+")
_CLASS_BREAK = re.compile(r"[,，、 /]+(?=[A-Z])")  # The space in "TP391 G250".

# 张三,李四. With a space, "山田, 太郎" is one inverted name.
_CHINESE_NAMES = re.compile(rf"(?!(?:欧阳|歐陽|司马|司馬|上官|诸葛|諸葛)[,，]){_HAN}{{2,}}(?:[,，/]{_HAN}{{2,}})+")
_LONG_CHINESE_LIST = re.compile(rf"{_HAN}{{2,4}}(?:[,，]? {_HAN}{{2,4}}){{2,}}")  # 张三 李四 王五
# Two words may be one Japanese name, unless both begin with a common Chinese surname.
_SURNAMES = (
    "王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹彭曾肖田董袁潘于蒋蔡余杜叶程苏魏吕丁任沈"
    "姚卢姜崔钟谭陆汪范金石廖贾夏韦付方白邹孟熊秦邱江尹薛闫段雷侯龙史陶黎贺顾毛郝龚邵万钱严覃武戴莫孔向汤"
)
_TWO_ADVISORS = re.compile(
    rf"(?!田[中村口] |高[橋桥田] |石[井川田] )[{_SURNAMES}]{_HAN}{{1,2}} [{_SURNAMES}](?!工$){_HAN}{{1,2}}"
)
_FULL_NAME = r"[A-Z][\w'.-]*(?: [A-Z][\w'.-]*){0,2} [A-Z][\w'-]+"
_WESTERN_NAMES = re.compile(rf"{_FULL_NAME}(?:(?:,? and|,? &|,) {_FULL_NAME})+\.?")  # Jane B. Doe and Ann Roe
_MAY_BE_A_NAME = re.compile(
    r"(?!.*\b(?:Professor|Chair|Director|Dean|Advis[eo]r|Editor|Foundation|Council|Inc|Ph)\b).+"
)
_SUPERVISOR_TERMS = ("advisor", "committeeMember")
_INITIAL = re.compile(r"\b[A-Z]\. [A-Z]\w")  # B. Doe


def split_keywords(text: str, scheme: str | None) -> list[str]:
    """Split at the most certain kind of separator that the text has. A value with a scheme is split less readily."""
    if text.isalpha():
        return [text]
    if (";" in text or "|" in text or not text.isascii()) and len(parts := _CERTAIN_BREAK.split(text)) > 1:
        return parts
    if scheme:
        return _CLASS_BREAK.split(text) if scheme == "CLC" and text[-1].isdigit() else [text]
    if text.isascii():
        return [text]
    if len(parts := _KEYWORD_COMMA.split(text)) > 1:
        return parts
    if "、" in text and not _ONE_PHRASE.fullmatch(text):
        return _ENUMERATION_COMMA.split(text)
    return text.split() if _SPACED_KEYWORDS.fullmatch(text) else [text]


def with_affiliations(parts: list[str], term: str) -> list[str]:
    """Join each corporate body to the advisor before it. It cannot be an advisor, so it is an affiliation."""
    if term not in _SUPERVISOR_TERMS:
        return parts
    people: list[str] = []
    for part in map(str.strip, parts):
        if people and people[-1] and is_corporate_body(part):
            people[-1] += f"；{part}" if HAN.search(part) else f"; {part}"
        else:
            people.append(part)
    return people


def _split_western_names(text: str, term: str) -> list[str]:
    """Split at commas and "and". "García Pérez, Ana María" is one person, and "Art History and Rural Design" none."""
    parts = re.split(",? (?:and|&) |, ", text.rstrip("."))
    if len(parts) == 2 and ", " in text:
        are_people = bool(_INITIAL.search(parts[0]))
    else:
        expects_people = term in _SUPERVISOR_TERMS or (term == "contributor" and text.endswith("."))
        are_people = expects_people or bool(_INITIAL.search(text))
    # "Jane B. Doe, Associate Professor" is one person too.
    return parts if are_people and all(map(_MAY_BE_A_NAME.fullmatch, parts)) else [text]


def split_names(text: str, term: str) -> list[str]:
    """Split a list of people's names. A value that may be one name is returned whole."""
    if text.isalpha():
        return [text]
    if not text.isascii() and HAN.search(text):
        if len(parts := _CERTAIN_BREAK.split(text)) > 1:
            return with_affiliations(parts, term)
        is_list = _CHINESE_NAMES.fullmatch(text) or _LONG_CHINESE_LIST.fullmatch(text)
        are_two_advisors = term in _SUPERVISOR_TERMS and _TWO_ADVISORS.fullmatch(text)
        parts = re.split("[,，/ ]+", text) if is_list or are_two_advisors else _ENUMERATION_COMMA.split(text)
    elif ";" in text or "、" in text or "；" in text:
        parts = _CERTAIN_BREAK.split(text.replace("、", ";"))
        # An author's semicolon may stand before dates or a rank: "Doe, Jane; 1950-".
        are_names = term != "creator" or all(re.fullmatch(r"|\D+[ ,]\D+", part.strip()) for part in parts)
        return with_affiliations(parts, term) if are_names else [text]
    elif text.count(" ") > 2 and _WESTERN_NAMES.fullmatch(text):
        parts = _split_western_names(text, term)
    else:
        return [text]
    return [text] if any(is_corporate_body(part) or re.fullmatch(RANK, part) for part in parts) else parts
