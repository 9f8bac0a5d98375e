"""Splitting text, and telling what kind it is: a clerk's remark, scholarly prose, contents or keywords."""

import re
from collections.abc import Iterator
from functools import lru_cache

from metadata_formats.secrecy.words import HAN, TRIGGER_ROLES, any_of, pattern, words_of

# 本论文, 该文, 本课题, this thesis. The exclusions are other words, such as 日本文学.
THIS_WORK = (
    r"(?:(?<![日基根成样版文资副脚剧课范蓝标])本|该|此|这)[篇份]?(?:[硕博]士|研究生)?(?:学位|毕业)?(?:论文|文献|文(?![件化本物书学档]))"
    r"|(?<![日基根成样版文资])本(?:研究|课题|项目|报告|成果|资料|文件|文档|记录)|该生"
    r"|(?<![a-z])(?:this (?:\w{1,12}(?:'s)? )?(?:thesis|dissertation|work|document|item|record|paper|report)"
    r"|the (?:thesis|dissertation))(?![a-z])"
)
SPEAKS_OF_THIS_WORK = pattern(THIS_WORK)
# A word for a work. Unlike THIS_WORK, it may refer to another work.
NAMES_A_WORK = pattern("论文|本文|该文|此文|课题|记录|摘要|thesis|dissertation")
# A library refuses a service: 不予外借, 禁止下载.
_REFUSAL = (
    r"(?:不|勿|禁止|严禁|无法|暂缓|暂停)(?:[予得能可宜再要准]|对外|向读者){0,2}"
    rf"(?:提供|上传|外借|借阅|阅览|查阅|收录|显示|开放|下载|浏览|入库|编目|提交|外流)|{any_of('refusal')}"
)
REFUSAL = pattern(_REFUSAL)
# The sentence is about the handling of a work: 不提供, 保密办, 经批准.
HANDLING = pattern(f"{_REFUSAL}|{any_of('office')}")
# The sentence reports research.
RESEARCH = pattern(
    # 分析了, 本文以某公司为例, 论文首先
    r"(?:研究|分析|探讨|讨论|论述|阐述|介绍|提出|设计|实现|构建|建立|考察|梳理|总结|比较|给出|证明|揭示|采用)了"
    r"|(?:本文|论文|文章|本研究|笔者|本章)[\w、]{0,30}?"
    r"(?:研究(?![生内成课项工所院涉])|分析|探讨|讨论|论述|阐述|介绍|提出|考察|认为|旨在|针对|围绕|试图|梳理|为例|入手)"
    r"|[述析究讨证绍]了|本文(?!涉及|包含|申请|办理)\w\w了|(?:本文|(?<![本该此位])论文|文章)(?:从|以|通过|基于|对|首先|主要|共|分为|结合|运用|采用|就|着重|重点|给出|设计|所称)"
    # this thesis reviews the law, 结果表明, 浅谈保密, we show, examines
    r"|this (?:thesis|dissertation|paper|work) (?!is|has|was|contains|includes|remains|involves|requires|needs)[a-z]+s "
    r"|结果表明|研究发现|研究表明|(?:研究|分析|探析|初探|探讨|浅析|综述)$|^(?:试?论(?!文)|浅[谈析论])"
    r"|(?<![a-z])(?:we|our|i) [a-z]{3}|(?<![a-z])(?:stud(?:y|ies)|examines|explores|investigates|analy[sz]es|proposes"
    r"|presents|argues|discusses|describes|addresses|results (?:show|indicate|suggest))(?![a-z])"
)
_CHAPTER = r"第 ?[\d一二三四五六七八九十]{1,3} ?[章节]"
# 第一章 绪论 第二章, 目录
_CONTENTS = pattern(
    rf"(?<![{HAN}]){_CHAPTER}(?![至到和与及、]) ?\w[^第]{{0,300}}{_CHAPTER}"
    r"|^目[录次]|chapter \w{1,5}\b.{0,300}?\n?chapter \w"
)
_NUMBERED_LINE = pattern(r"(?m)^\d{1,2}(?:\.\d{1,2}){0,3}\.? ?[^\W\d]")  # 1.2 研究方法
KEYWORD_LABEL = pattern(r"(?:关键[词字]|主题词|key ?words?|研究方向|研究领域) ?[:】\]]")  # 关键词:

_SENTENCE = pattern(r"(?:[^。!?\n.]|\.(?! ))+")
# A clause ends at punctuation or a bracket, but not inside "june 3, 2028" or 保密(2年).
_CLAUSE = pattern(
    r"(?:[^,;|()\[\]【】〔〕]|(?<=\d), (?=\d{4})|\((?=[\d一二两三四五六七八九十]{1,2}[年个])|(?<=[年月])\))+"
)
# Within a clause, parts are separated by a colon, a dash, or a space beside a Chinese character.
_PART = pattern(rf"(?:[^:—_ -]|(?<![{HAN} -])[ -](?![{HAN}-]))+")
_RUN_OF_LETTERS = pattern(r"[a-z]+|[^\W\d_a-z]+")
_CLERICAL = frozenset(
    part for word in words_of("clerical", "owner", "refusal", *TRIGGER_ROLES) for part in word.split()
) | {"保密办", "保密处", "保密委员会"}
_LONGEST_WORD = max(len(word) for word in _CLERICAL if not word.isascii())
_ITEM_BREAK = pattern(rf"[;,、/|。\n]|(?<=[{HAN}]) ")
_LONGEST_ITEM = 14


def split_sentences(text: str) -> Iterator[re.Match[str]]:
    return _SENTENCE.finditer(text)


def split_clauses(text: str, start: int, end: int) -> Iterator[re.Match[str]]:
    return _CLAUSE.finditer(text, start, end)


def split_parts(clause: str) -> Iterator[re.Match[str]]:
    return _PART.finditer(clause)


def _splits_into_clerical_words(run: str) -> bool:
    """True if a run of Chinese characters can be split into clerical words with nothing left over."""
    word_ends = {0}
    furthest = 0
    for start in range(len(run)):
        if start > furthest:
            return False
        if start in word_ends:
            for end in range(start + 1, min(start + _LONGEST_WORD, len(run)) + 1):
                if run[start:end] in _CLERICAL:
                    word_ends.add(end)
                    furthest = max(furthest, end)
    return len(run) in word_ends


@lru_cache(maxsize=1024)
def is_clerical(text: str) -> bool:
    """True if the text has only secrecy words, numbers and the words of a clerk's remark, and so has no topic."""
    runs = (run[0] for run in _RUN_OF_LETTERS.finditer(text))
    return all(run in _CLERICAL or (not run.isascii() and _splits_into_clerical_words(run)) for run in runs)


def begins_clerical(text: str) -> bool:
    """True if the first word of the text is clerical, or if it has none."""
    run = _RUN_OF_LETTERS.match(text.lstrip(" "))
    if not run or run[0].isascii():
        return not run or run[0] in _CLERICAL
    return any(run[0][:end] in _CLERICAL for end in range(1, _LONGEST_WORD + 1))


def is_table_of_contents(text: str) -> bool:
    return _CONTENTS.search(text) is not None or (len(_NUMBERED_LINE.findall(text)) > 2 and "授权" not in text)


def split_keywords(text: str) -> list[str]:
    """Return the items of a text that looks like a list of keywords, or an empty list for any other text."""
    items = [item for piece in _ITEM_BREAK.split(text) if (item := piece.strip(" ."))]
    are_short = all(len(item.split()) <= 4 if item.isascii() else len(item) <= _LONGEST_ITEM for item in items)
    if len(items) < 2 or not are_short or ":" in text or SPEAKS_OF_THIS_WORK.search(text) or HANDLING.search(text):
        return []
    return items
