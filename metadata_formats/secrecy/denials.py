"""Wordings that use a secrecy word but do not make the work secret: negations, declassification, printed rules.

Each is replaced by a mask of the same length, so positions in the masked text match those in the original.
"""

import re

from metadata_formats.secrecy.forms import TICKED
from metadata_formats.secrecy.prefilter import has_trigger_word
from metadata_formats.secrecy.words import HAN, any_of, pattern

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
