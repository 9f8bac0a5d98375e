"""What the value of a secrecy field means. It withholds the record unless it is blank or known to be public."""

import re
from functools import lru_cache

from metadata_formats.secrecy import denials
from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC, Result
from metadata_formats.secrecy.forms import TICKED, resolve_boxes
from metadata_formats.secrecy.words import WORDS, any_of, fold, pattern

#: A length of time: 10年, 两年, 长期.
PERIOD = r"(?:(?<!\d)(?!0)[\d一二两三四五六七八九十半]{1,3} ?(?:年|个月|years?|months?)|长期|永久)"
LEVEL = rf"(?:{any_of('owner')} ?)?(?P<level>{any_of('level')})"  # 机密, 国家秘密, top secret
# "Not public", without a level.
CLOSED = (
    # 是否公开:否, 公开与否:否
    r"(?:是否|可否|能否)\w{0,8}?公开"
    r"\w{0,2}[ :=?)\]】]{0,3}(?:否|不|暂|no?|false|0)(?![a-z\d])|"
    r"(?<![a-z])(?<!\w)公开(?:与否|否|标[志识记])? ?[:=?] ?(?:否|no?|false)(?!\w)|"
    # 不宜对外公开, 禁止上网
    r"(?:暂时?|尚)?(?:不|未|没有|勿|禁止|严禁|暂缓|暂停|延缓|无法|拒绝|限制)(?:予以?|[得宜能可以便作做愿再要准许]|同意|允许|授权|获准?|批准|对外|向?社会|网上|网络){0,3}"
    r"(?:公开|上网|对外(?:发布|公布|披露|提供))|"
    # 延期至2028年公开
    r"(?:延[期后迟缓]|推迟|暂缓)(?:[至到]|民国|[\d一二两三四五六七八九十〇半年个月日./ -]){1,16}后?(?:再|对外)?公开|"
    # 公开时间:待定
    r"(?:公开|发布)(?:时间|日期|状态|方式|级别|类型|属性|情况"
    r"|范围)? ?: ?(?:待定|未定|暂缓|暂不|延[期迟后]|限制|受限|否)|"
    # 两年后公开, and the table's words, such as 非公开
    rf"(?:[\d年月日./-]{{4,11}}|{PERIOD}|解密|期满)[之以]?后(?:方?可以?|再|才|予以|对外){{0,2}}公开|(?:暂|尚)?{any_of('closed')}"
)

_LEADING_LABEL = pattern(rf"^[【\[]?{any_of('label')}(?:[】\]]:?| ?:) ?")  # 密级:, 【密级】
_BLANK = frozenset(WORDS["blank"])
# A value that makes the record classified: 机密, 不公开, 受控, 是.
_KNOWN_LEVEL = pattern(
    rf"{any_of('level')}|{CLOSED}|(?<![^\W\d]){any_of('restriction')}(?:级|使用|[★☆]|(?![^\W\d]))|^{any_of('yes')}(?!\w)"
)
_LEVEL_WORD = pattern(any_of("level"))
FULL_TEXT = pattern(any_of("full_text"))  # 全文, 电子版
_CLAUSE_OF_LEVEL = pattern(r"[^,;。()]+")
_SAYS_PUBLIC = f"{any_of('public', 'no')}|[{denials.PUBLIC_MASK}{denials.NEUTRAL_MASK}]"
# Words that may stand beside "public" without changing its meaning.
_FILLER = (
    rf"[{TICKED}\s()\[\]【】“”\"/.。;,、]|级|学位|论文|要求|内容|信息|资料|文献|使用|国内外?|社会|网上|网络|全网|永久"
    r"|(?<![不否非无])(?:可以?|同意|允许|已)(?:上网|发布)?"
)
# At least one word for "public", and otherwise only filler: 公开, 同意网上公开.
_PUBLIC_VALUE = pattern(rf"(?:(?!{_SAYS_PUBLIC})(?:{_FILLER}))*+(?:{_SAYS_PUBLIC})(?:{_SAYS_PUBLIC}|{_FILLER})*+")
# A level with nothing but decoration or a period: 【机密】, 秘密级论文, 机密★10年.
_LEVEL_ALONE = pattern(
    rf"[【\[(<《「“\" ★☆*]{{0,4}}{LEVEL}(?: ?[一二三]?级)?(?:(?:[硕博]士|研究生)?(?:学位)?论文|资料|文件|文献|材料)?"
    rf"[】\])>》」”\" {TICKED}.!]{{0,4}}(?:[★☆▲*].*|[(:/、 -]{{0,3}}(?:保密期限?)?[ :]?{PERIOD}\)?)?"
)


def is_blank(folded: str) -> bool:
    return folded in _BLANK or not folded.strip("_ ")


def _drop_full_text_clauses(text: str) -> str:
    """Drop the clauses that only limit access to the full text: 公开(全文仅限校园网) means 公开 for the record."""

    def keep(clause: re.Match[str]) -> str:
        limits_access = FULL_TEXT.search(clause[0]) or "校内" in clause[0]
        return "" if limits_access and not _LEVEL_WORD.search(clause[0]) else clause[0]

    rest = _CLAUSE_OF_LEVEL.sub(keep, text)
    return rest if any(map(str.isalpha, rest)) else text


@lru_cache(maxsize=1024)
def result_of_level(value: str) -> Result:
    """Return classified for a known level, public for a blank or public value, and doubtful for any other."""
    text = _LEADING_LABEL.sub("", resolve_boxes(fold(value)))
    if is_blank(text) or denials.is_declassified(text):
        return PUBLIC
    text = _drop_full_text_clauses(denials.mask_negations(denials.mask_neutral(text)))
    if _KNOWN_LEVEL.search(text):
        return CLASSIFIED
    return PUBLIC if _PUBLIC_VALUE.fullmatch(text) else DOUBTFUL


def plain_level(value: str) -> str:
    """Return the level alone: 機密★10年 and 密级：机密 give 机密. Any other value is returned unchanged."""
    text = _LEADING_LABEL.sub("", fold(value))
    if alone := _LEVEL_ALONE.fullmatch(text):
        is_same = not alone["level"].isascii() and result_of_level(alone["level"]) == result_of_level(value)
        return alone["level"] if is_same else value
    return text if text in WORDS["public"] + WORDS["no"] and not text.isascii() else value
