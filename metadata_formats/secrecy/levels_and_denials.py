"""Judges the value of a secrecy field, and masks the wordings that do not make a work secret.

A value withholds the record unless it is blank or known to be public. Of a form's tick boxes, only the ticked one is a
statement. Negations, declassification and printed rules are each replaced by a mask of the same length, so positions in
the masked text match those in the original.
"""

import re
from functools import lru_cache

from metadata_formats.secrecy.words import (
    CLASSIFIED,
    DOUBTFUL,
    HAN,
    PUBLIC,
    WORDS,
    Result,
    any_of,
    fold,
    has_trigger_word,
    pattern,
)

TICKED, EMPTY = "☑", "□"
NOTHING_TICKED = "未勾选"

_TICKS = "☑☒✓✔√■▣●⊠🗹"
_ANY_BOX = pattern(rf"[{_TICKS}□☐○◻]|[(\[](?: ?x)? ?[)\]]")
_TICKED_BOX = pattern(rf"[(\[] ?[{_TICKS}x] ?[)\]]|[{_TICKS}]")  # √, (√), [x]
_EMPTY_BOX = pattern(r"[(\[] ?[□☐]? ?[)\]]|[☐○◻]")  # ☐, (), [ ]
# The text beside a box: 不保密, 机密(10年), 是.
_OPTION = (
    rf"(?:(?:不|非|not |non-?)?{any_of('level')}(?:级|论文)?|{any_of('closed', 'public', 'restriction', 'no')}|是|yes)"
    r"(?: ?\([^()]{1,12}\))?"
)
_BOX = f"[{TICKED}{EMPTY}]"
_BOX_OR_OPTION = pattern(f"{_BOX}|{_OPTION}")
# □公开 ☑内部. A label is matched first, so that the 保密 of 是否保密 is not read as an option.
_ROW_OF_BOXES = pattern(rf"(?P<label>{any_of('label')}|是否\w{{0,3}}公开)|(?:(?:{_BOX}|{_OPTION})[ /、]?)++")

# The mask for a wording that says "public", and the mask for one that says nothing about this work.
PUBLIC_MASK, NEUTRAL_MASK = "∅", "◌"

# 国家秘密, 密级, secrecy
_SECRECY = rf"(?:(?:{any_of('owner')} ?)?(?:{any_of('level')}|secrets)|密级|定密|confidentiality|secrecy)"
# Further items under the same negation: the 和商业秘密 of 不涉及国家秘密和商业秘密.
_AND_MORE = rf"(?:(?:的?(?:内容|信息|事项|资料|数据))?(?:[、/或和及与]|以及|或者|,? (?:n?or|and) ){_SECRECY}){{0,5}}"
_NEGATION = pattern(
    # 不涉及国家秘密, 未发现涉密
    r"(?<![是并])(?:(?:不|未|无|没有)涉及|不包?含有?(?!.{0,9}的)|不存在|未发现)"
    r"(?:(?!但)[\w、]){0,14}?" + _SECRECY + _AND_MORE + "|"
    # 非涉密, 无需保密, 不涉密, 无不宜公开
    r"(?<!并)(?:并?非|不|无|未|没有?|免于?) ?"
    r"(?:[是属于为在有需要须用必作做予被曾]|任何|申请|要求|列[入为]|定为|认定|确定|设置?|办理|进行|标注){0,4}"
    rf"{_SECRECY}{_AND_MORE}|不涉及?密|(?:无|没有|不含|不涉及|不存在)(?:任何|其他)?不[宜能可得予]公开|"
    # not confidential, does not contain any secrets
    r"(?<![a-z])(?:not|non|no|never|neither|without|nothing|free of)[ -]?"
    r"(?:(?:be|been|considered|marked|treated|as|contain|include|involve|any|a|subject|to|under|is) ){0,4}"
    rf"{_SECRECY}{_AND_MORE}|"
    # A level that is used as a question: 保密:否
    rf"{_SECRECY}(?:论文|要求|内容)?(?: ?[:=?] ?| ?[(-]? ?(?=[否无]))"
    rf"(?:{any_of('no', 'public')}|0|不需要|不涉及)(?![\w.-])"
)
_DATE = r"[\d一二三四五六七八九十〇年月日./ -]{0,16}"
_DECLASSIFICATION = pattern(
    # Each Chinese wording is excluded after "whether", "if", "not yet" or "partly".
    r"(?:(?<![否如若未待])(?<!部分)(?<!章节)(?<!如果)"
    # 已解密, 已于2019年7月到期解密
    rf"(?:(?:已经?|现){_DATE}(?:[于在自]{_DATE}起?)?(?:到期|期满|提前|正式|自动|批准|办理|完成|予以|[作做]|进行了?|全部){{0,3}}"
    r"(?:解密|脱密|解除保密|解除密级|取消保密|撤销保密|降为公开|转为?公开|改为公开)"
    # 解除保密, 不再涉密, 已过保密期, 保密期已届满
    r"|(?<![拟将后可能再请])(?:解除保密|取消保密|撤销保密)|不再(?:保密|涉密|属于\w{0,2}秘密)"
    r"|(?:已过|已超过|已出)(?:保密|涉密|脱密|解密)期限?"
    rf"|(?:保密|涉密|脱密)(?:期限?|年限|状态)?(?:已经?(?:于{_DATE})?(?:满|过期?|到期?|届满|期满|结束|解除|终止|取消|撤销)|届满)"
    # 保密期满, 现已公开, 保密申请未获批准, 涉密内容已删除, 是否解密:是, 解密论文, 现已到期
    r"|^保密期限?满(?=$|,(?:自动)?解密)|(?<![文版要录])(?:现已|目前已|(?:(?<=满,)|(?<=[密部级]\()|(?<=[密部级],))已)(?:对外)?(?:公开|开放|解禁)"
    r"|保密期限?满,?(?=现?已)|保密申请(?:未获?(?:批准|通过)|被驳回|已撤[回销])|[涉保]密(?:内容|部分|信息)已经?(?:删除|删去|去除|隐去)"
    r"|是否已?解密 ?: ?是|^解密(?=$|(?:学位)?论文(?:$|,(?:现已|已|可以?)))"
    r"|现已(?:到期|期满|过期)|(?<=[(:])解密(?=\)|$))"
    # The wording must end here, so that 已解密文件研究 does not count.
    r"(?:处理|手续|论文|学位论文|并?公开|了)?(?= ?(?:$|[^\w:?]|\d|现|可))"
    # declassified in 2004, no longer confidential, secrecy has expired
    r"|(?<![a-z])(?:(?<!not )(?<!be )(?<!yet )(?<!until )(?<!not been )(?<!yet been )(?<!partly )(?<!partially )"
    r"declassified(?= ?(?:$|[^\w ]|\d|(?:on|in|by|as of|and|since|thesis) ?\b))"
    rf"|no longer {_SECRECY}"
    r"|(?:confidentiality|secrecy|classification|confidential)(?: \w+)? (?:has |was |is |now |been ){0,3}"
    r"(?:expired|ended|lifted|removed|lapsed)))"
)
# 其余仍保密, remains secret
_STILL_SECRET = pattern(r"仍|继续|重新|再次|延长|其余|尚未|未解密|\b(?:still|remains?|reclassified)\b")
# 保密期限, 解密日期, 定密依据, secrecy period
_PERIOD_LABEL = (
    r"(?:保密|涉密|解密|脱密|定密)(?:到期|截止|起止|开始|结束|起始)?(?:期限|年限|时间|日期|年份|期|理由|原因|依据|说明)"
    r"(?:\([年月]\))?|(?:confidentiality|secrecy|declassification) (?:period|date)"
)
_NEUTRAL = pattern(
    # The declaration that every thesis prints, unless the years are filled in: 保密的论文在解密后遵守此规定
    r"(?<![为属系是本该此])(?<!属于)(?:[涉保]密|内部)的?(?:学位|研究生)?(?:论文|内容|文件|资料)[在于待]{0,2}"
    r"(?:解密|脱密|保密期满)之?后(?=[\w,]{0,6}(?:适用|遵守|遵循|使用|执行|按))|"
    r"(?:在|于)[ _□年月日]{0,12}解密之?后(?=[,也亦同样即]{0,3}(?:适用|遵守|遵循|使用|应))|(?<!\w)解密后(?=适用|遵守)|"
    # Rules for theses in general: 涉密论文除外, 涉密论文按学校规定处理, 如需保密请注明
    rf"{_SECRECY}的?(?:学位)?(?:论文|内容|部分)?(?:[、和及或][\w、]{{1,16}}?)?除外|除(?!非)了?[\w、]{{0,12}}?{_SECRECY}[\w、]{{0,12}}?外|"
    r"(?<![本该此为系属是])[涉保]密的?(?:学位)?论文(?:另?按|依|遵|参照)\w{0,20}|"
    r"(?:(?<!\w)如果?|若|凡|(?<![a-z])(?:if|unless|except|excluding) )[^,;。.\n]{0,24}?"
    rf"(?:{_SECRECY}|公开)[^,;。.\n]{{0,40}}|"
    # A blank field. Forms also fill it with 0 or a database's earliest date: 保密期限:无, 解密日期:1900-01-01
    rf"(?:(?<![{HAN}])|(?=(?:{_PERIOD_LABEL}) ?[:=为]))(?:{_PERIOD_LABEL})(?: ?[:=为] ?| ?)(?:{any_of('no', 'blank')}"
    r"|[不非无][涉保]?密|公开|不涉及|0 ?年?|(?:0000|0001|1899|1900|1970)[\d:/. -]{0,16}"
    r"|[_ □年月日至]{0,20})(?= ?(?:$|[,;。)|\n])|(?<= )[^\s:]{1,12}:)|"
    # One hidden personal detail: 导师:保密
    rf"{any_of('personal')} ?: ?保密(?![\w★☆])"
)
# An option of the printed declaration that has neither a tick nor a number of years: 保密,在__年解密
_UNTICKED_DECLARATION = pattern(rf"(?<![不非])保密(?=[ ,(]{{0,3}}在[ _□]{{0,12}}年解密)(?! ?{TICKED})")
_SENTENCE_END = pattern(r"(。|\. (?=[a-z]))")
_LONGEST_UNSPLIT = 100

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
_SAYS_PUBLIC = f"{any_of('public', 'no')}|[{PUBLIC_MASK}{NEUTRAL_MASK}]"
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


def _ticked_options(parts: list[str]) -> list[str]:
    """Return the options that are ticked, given the boxes and options of a row in order."""
    boxes = (TICKED, EMPTY)
    if parts[0] in boxes:
        offsets = [1]  # Each box stands before its option.
    elif parts[-1] in boxes:
        offsets = [-1]
    else:
        offsets = [-1, 1]  # The layout is unclear, so both neighbours count.
    neighbours = [index + offset for index, part in enumerate(parts) if part == TICKED for offset in offsets]
    ticked = [parts[index] for index in neighbours if 0 <= index < len(parts) and parts[index] not in boxes]
    if ticked or TICKED not in parts:
        return ticked
    # The tick was typed beside a printed box, and has no option next to it. It counts for the last option.
    return [part for part in parts if part not in boxes][-1:]


def _resolve_row(row: re.Match[str]) -> str:
    if row["label"] or not (TICKED in row[0] or EMPTY in row[0]):
        return row[0]
    parts = _BOX_OR_OPTION.findall(row[0])
    options = [part for part in parts if part not in (TICKED, EMPTY)]
    if not options:
        return row[0]
    if ticked := _ticked_options(parts):
        return f" {' '.join(ticked)}{TICKED} "
    return f" {NOTHING_TICKED} " if len(options) > 1 else " "


def resolve_boxes(text: str) -> str:
    """Remove from folded text the options that are not ticked: 密级:□公开 ☑内部 becomes 密级: 内部☑."""
    if not _ANY_BOX.search(text):
        return text
    text = _EMPTY_BOX.sub(EMPTY, _TICKED_BOX.sub(TICKED, text))
    # A tick that is typed after an empty box fills it, unless each stands beside an option of its own.
    if text.count(EMPTY + TICKED) == text.count(TICKED) == 1 and text.count(EMPTY) > 1:
        text = text.replace(EMPTY + TICKED, TICKED)
    return re.sub(" {2,}", " ", _ROW_OF_BOXES.sub(_resolve_row, text)).strip()


def _mask(wording: re.Pattern[str], mask: str, text: str) -> str:
    """Mask every match. For speed, the sentences of a long text that have no trigger word are skipped."""
    pieces = _SENTENCE_END.split(text) if len(text) > _LONGEST_UNSPLIT else [text]
    return "".join(
        wording.sub(lambda match: mask * len(match[0]), piece) if has_trigger_word(piece) else piece for piece in pieces
    )


def mask_neutral(text: str) -> str:
    """Mask the printed declaration, general rules and blank fields."""
    if "年解密" in text:
        text = _mask(_UNTICKED_DECLARATION, NEUTRAL_MASK, text)
    return _mask(_NEUTRAL, NEUTRAL_MASK, text)


def mask_negations(text: str) -> str:
    return _mask(_NEGATION, PUBLIC_MASK, text)


def mask_declassification(text: str) -> str:
    return _mask(_DECLASSIFICATION, PUBLIC_MASK, text)


def is_declassified(text: str) -> bool:
    """True if the text says that secrecy has ended, and does not say that some of it continues."""
    return _DECLASSIFICATION.search(text) is not None and not _STILL_SECRET.search(text)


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
    if is_blank(text) or is_declassified(text):
        return PUBLIC
    text = _drop_full_text_clauses(mask_negations(mask_neutral(text)))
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
