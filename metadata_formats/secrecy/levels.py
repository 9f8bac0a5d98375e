"""What the value of a secrecy field means. Only a value that is known to be public, or is blank, does not withhold."""

import re
from functools import lru_cache

from metadata_formats.secrecy import denials
from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC, Result
from metadata_formats.secrecy.forms import TICKED, resolve_boxes
from metadata_formats.secrecy.words import WORDS, any_of, fold, pattern

#: A length of time: 10年, 两年, 长期.
PERIOD = r"(?:(?<!\d)(?!0)[\d一二两三四五六七八九十半]{1,3} ?(?:年|个月|years?|months?)|长期|永久)"
LEVEL = rf"(?:{any_of('owner')} ?)?(?P<level>{any_of('level')})"
#: 不宜对外公开, 两年后公开, 是否公开：否, and the table's words.
CLOSED = (
    r"(?:是否|可否|能否)\w{0,8}?公开"
    r"\w{0,2}[ :=?)\]】]{0,3}(?:否|不|暂|no?|false|0)(?![a-z\d])|"
    r"(?<![a-z])(?<!\w)公开(?:与否|否|标[志识记])? ?[:=?] ?(?:否|no?|false)(?!\w)|"
    r"(?:暂时?|尚)?(?:不|未|没有|勿|禁止|严禁|暂缓|暂停|延缓|无法|拒绝|限制)(?:予以?|[得宜能可以便作做愿再要准许]|同意|允许|授权|获准?|批准|对外|向?社会|网上|网络){0,3}"
    r"(?:公开|上网|对外(?:发布|公布|披露|提供))|"
    r"(?:延[期后迟缓]|推迟|暂缓)(?:[至到]|民国|[\d一二两三四五六七八九十〇半年个月日./ -]){1,16}后?(?:再|对外)?公开|"
    r"(?:公开|发布)(?:时间|日期|状态|方式|级别|类型|属性|情况"
    r"|范围)? ?: ?(?:待定|未定|暂缓|暂不|延[期迟后]|限制|受限|否)|"
    rf"(?:[\d年月日./-]{{4,11}}|{PERIOD}|解密|期满)[之以]?后(?:方?可以?|再|才|予以|对外){{0,2}}公开|(?:暂|尚)?{any_of('closed')}"
)

_OWN_LABEL = pattern(rf"^[【\[]?{any_of('label')}(?:[】\]]:?| ?:) ?")
_BLANK = frozenset(WORDS["blank"])
_KNOWN_LEVEL = pattern(
    rf"{any_of('level')}|{CLOSED}|(?<![^\W\d]){any_of('restriction')}(?:级|使用|[★☆]|(?![^\W\d]))|^{any_of('yes')}(?!\w)"
)
_LEVEL_WORD = pattern(any_of("level"))
_FULL_TEXT = pattern(f"{any_of('full_text')}|校内")
_CLAUSE = pattern(r"[^,;。()]+")
_SAYS_PUBLIC = f"{any_of('public', 'no')}|[{denials.DENIED}{denials.SILENT}]"
_FILLER = (
    rf"[{TICKED}\s()\[\]【】“”\"/.。;,、]|级|学位|论文|要求|内容|信息|资料|文献|使用|国内外?|社会|网上|网络|全网|永久"
    r"|(?<![不否非无])(?:可以?|同意|允许|已)(?:上网|发布)?"
)
_PUBLIC_WORDS = pattern(rf"(?:(?!{_SAYS_PUBLIC})(?:{_FILLER}))*+(?:{_SAYS_PUBLIC})(?:{_SAYS_PUBLIC}|{_FILLER})*+")
_LEVEL_ALONE = pattern(
    rf"[【\[(<《「“\" ★☆*]{{0,4}}{LEVEL}(?: ?[一二三]?级)?(?:(?:[硕博]士|研究生)?(?:学位)?论文|资料|文件|文献|材料)?"
    rf"[】\])>》」”\" {TICKED}.!]{{0,4}}(?:[★☆▲*].*|[(:/、 -]{{0,3}}(?:保密期限?)?[ :]?{PERIOD}\)?)?"
)


def is_blank(folded: str) -> bool:
    return folded in _BLANK or not folded.strip("_ ")


def _without_full_text(text: str) -> str:
    """公开(全文仅限校园网) says 公开 of the record."""

    def keep(clause: re.Match[str]) -> str:
        return "" if _FULL_TEXT.search(clause[0]) and not _LEVEL_WORD.search(clause[0]) else clause[0]

    rest = _CLAUSE.sub(keep, text)
    return rest if any(map(str.isalpha, rest)) else text


@lru_cache(maxsize=1024)
def result_of_level(value: str) -> Result:
    text = _OWN_LABEL.sub("", resolve_boxes(fold(value)))
    if is_blank(text) or denials.is_ended(text):
        return PUBLIC
    text = _without_full_text(denials.mask_negations(denials.mask_silent(text)))
    if _KNOWN_LEVEL.search(text):
        return CLASSIFIED
    return PUBLIC if _PUBLIC_WORDS.fullmatch(text) else DOUBTFUL


def plain_level(value: str) -> str:
    """The level alone: 機密★10年 and 密级：机密 are 机密. Any other value is returned as it is."""
    text = _OWN_LABEL.sub("", fold(value))
    if alone := _LEVEL_ALONE.fullmatch(text):
        is_same = not alone["level"].isascii() and result_of_level(alone["level"]) == result_of_level(value)
        return alone["level"] if is_same else value
    return text if text in WORDS["public"] + WORDS["no"] and not text.isascii() else value
