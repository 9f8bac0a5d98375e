"""Secrecy words without a label: which of them are said of this work.

In a note, every secrecy word counts unless it is part of a topic. In prose, one counts only in a sentence or a clause
that is about the handling of this work. A clause of clerical words alone is a plain statement; any other is a doubt.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto

from metadata_formats.secrecy import sentences
from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC, Mark, Result
from metadata_formats.secrecy.denials import DENIED
from metadata_formats.secrecy.levels import CLOSED, LEVEL, PERIOD
from metadata_formats.secrecy.prefilter import has_sign
from metadata_formats.secrecy.sentences import HANDLING, RESEARCH, SPEAKS_OF_THIS_WORK, is_clerical
from metadata_formats.secrecy.words import WORDS, any_of, pattern


class Scope(Enum):
    """Which clauses of a sentence count."""

    #: Any in which the word is not part of a topic.
    ALL = auto()
    #: Those made of clerical words.
    CLERICAL = auto()
    #: Clerical ones that are more than a noun.
    STATEMENTS = auto()
    #: Clerical ones that name this work, give a term of secrecy or give an order.
    TIMED = auto()
    #: Those that name this work.
    THIS_WORK = auto()


_WORD = pattern(rf"(?P<other>{any_of('other')})|(?P<closed>{CLOSED})|{LEVEL}|(?P<hint>{any_of('hint')})")
_TOPIC = pattern(rf"(?:信息|数据|文件|资料|论文|的| )?{any_of('topic')}")
# 按涉密论文管理 and 未通过保密审查 have a topic's word, and are said of a work all the same.
_TREATED_AS = pattern(r"(?:按照?|纳入|列入|实行|实施|进行|作|未通过|未经|待|正在|[属在]于?)$")
_TREATMENT = pattern(r"(?:论文|文件|资料)?(?:管理|审查|范围|事项|处理)(?:中|之?内)?$")
_AFTER_INTERNAL = pattern(
    r"$|[\W\d]|级|[硕博]士|学位|论文|资料|文[件献档]|材料|使用|参考|交流|发行|保存|保管|传阅|阅览|查阅|借阅|刊物"
    r"|公开|保密|不[得予宜对公外]|请|仅|注意|至|[一二两三五十]年|掌握|存档"
)
_SORTED = pattern(
    rf" (?:as|by|into|under|in|according|with|using)\b(?! (?:{any_of('level')}|national|official|the gov))"
)
_PREDICATE = pattern(
    r"(?:涉及到?|属于?|[定列]为|[为系是]|含有?|需要?|申请|要求|(?:is|are|contains?|includes?|remains?|kept|as) )了?$"
)
_FULL_TEXT = pattern(any_of("full_text"))
_WHOLE_RECORD = pattern(r"摘要(?!可?公开)|题录|元数据|校内[、和及与]?校?外|abstract|metadata")
_NAMES_THE_RECORD = pattern("论文|本文|记录|thesis|dissertation")
_TIMED = pattern(rf"{PERIOD}|\d{{4}}|[★☆]")
_ORDER = pattern("勿|不得|不予|严禁|暂不|do not")
_NOUN = pattern(
    rf"[\W\d]*+(?:(?:{LEVEL}|{any_of('hint', 'closed', 'open')})(?:级"
    r"|期限?|(?:学位)?论文|文件|资料|信息|数据|项目| information| data| documents)?"
    r"[\W和与及或]*+)++"
)
_BUSINESS = pattern("商业|技术|企业|商务|工作|trade|commercial")
_GENERAL_RULE = pattern(r"[涉保]密的?(?:学位)?论文(?:一律|均|暂)?不")
_DISGUISED = pattern(r"化名|匿名|代称|代替|脱敏|隐去(?!摘要)|虚拟|模糊|[作做行]了\w{0,6}(?:处理|调整)|anonym|pseudonym")
_PARTICIPANTS = pattern("interview|answers|responses|participant|respondent|patient|client|anonym")
_PLAIN_REMARK = pattern(rf"涉密|暂[不缓]|保密期?限?为?(?:{PERIOD}|至)|{any_of('refusal')}")
_BOUND_BY = pattern(r"(?:按|根据|依|受|签).{0,20}?[保涉]密\w{0,4}?(?:规定|协议|条款|办法|条例|合同)")
_MARKED = pattern(
    r"(?:marked|kept|designated|stamped|declared|deemed|rated|treated)(?: as)? (?:top )?(?:secret|classified)"
    r"|(?:contain|include)s? (?:\w+ )?(?:secret|classified)|classified (?:append|annex|chapter|version)"
)
_BOOK_TITLE = pattern(r"(?<=.)《[^《》]{1,60}》|《[^《》]{1,60}》(?=.)")
_WINDOW = 30
_LONGEST_WORDING = 200


def is_noun(text: str) -> bool:
    """True if the text only names secrecy, as a keyword or a heading may: 国家秘密, 保密期限."""
    return _NOUN.fullmatch(text) is not None and not _TIMED.search(text)


def _is_topic(word: re.Match[str], clause: str) -> bool:
    """True if the word is known to be part of a subject or a name: 保密通信, 内部控制, 成功的秘密."""
    before, after = clause[max(0, word.start() - 12) : word.start()], clause[word.end() : word.end() + _WINDOW]
    if _TREATED_AS.search(before) and _TREATMENT.match(after):
        return False
    if before.endswith(("含", "含有", "涉及")) and word[0] in ("涉密", "国家秘密", "机密", "绝密"):
        return False
    if word["hint"] and after.startswith((" in ", " and ")):
        return True
    if after.startswith(("时", "级时")) and not after.startswith(("时间", "时限", "时长")):
        return True
    if word[0] == "保密" and not after and before.endswith(("与", "和")):
        return True
    if word["closed"] and after.startswith(("发行", "交易", "市场", "信息")):
        return True
    if word["level"] == "内部":
        return not _AFTER_INTERNAL.match(after)
    if word["level"] == "classified" and _SORTED.match(after):
        return True
    if (
        word[0] in ("秘密", "secret")
        and before.endswith(("的", "the ", "a "))
        and not after.startswith(("级", " thes"))
    ):
        return True
    return _TOPIC.match(after) is not None and after != "审查中" and not after.startswith(("学位", "处理", "办理"))


def secrecy_words(clause: str) -> list[re.Match[str]]:
    """The secrecy words of a masked clause that are not known to be part of a topic."""
    return [word for word in _WORD.finditer(clause) if not word["other"] and not _is_topic(word, clause)]


def _plain_result(words: list[re.Match[str]], part: str) -> Result:
    """Of a clerical part. A firm's secrets, the file's secrecy and a general rule leave room for doubt."""
    states_level = any(word["level"] and not _BUSINESS.match(word[0]) for word in words)
    is_unclear = _GENERAL_RULE.match(part) or (_FULL_TEXT.search(part) and not _NAMES_THE_RECORD.search(part))
    return CLASSIFIED if states_level and not is_unclear else DOUBTFUL


def _counts_in(scope: Scope, part: str) -> bool:
    """Of a clerical part that has a secrecy word."""
    if scope in (Scope.ALL, Scope.CLERICAL):
        return part.strip(" .") not in WORDS["hint"] or not is_noun(part)
    if scope is Scope.STATEMENTS:
        return not is_noun(part)
    return bool(
        SPEAKS_OF_THIS_WORK.search(part) or (scope is Scope.TIMED and (_TIMED.search(part) or _ORDER.search(part)))
    )


def _is_predicate(word: re.Match[str], clause: str) -> bool:
    """True of 涉密 in 该课题涉密, and of 国家秘密 in 涉及国家秘密."""
    return word[0] == "涉密" or _PREDICATE.search(clause, max(0, word.start() - 12), word.start()) is not None


def _raises_doubt(word: re.Match[str], clause: str, scope: Scope, is_of_this_work: bool) -> bool:
    """Of a word in a clause that also has words which we do not know."""
    after = clause[word.end() : word.end() + _WINDOW]
    if scope is not Scope.ALL:
        names_work = SPEAKS_OF_THIS_WORK.search(clause, max(0, word.start() - _WINDOW), word.start())
        return bool(is_of_this_work and names_work and _is_predicate(word, clause) and sentences.begins_clerical(after))
    if is_of_this_work and _is_predicate(word, clause):
        return True
    if word[0].isascii():
        is_ordinary = word[0].endswith(("secret", "secrets", "secrecy", "classified")) and not (
            HANDLING.search(clause) or _MARKED.search(clause)
        )
        return not (
            is_ordinary or _PARTICIPANTS.search(clause, max(0, word.start() - 2 * _WINDOW), word.end() + _WINDOW)
        )
    is_quoted = clause.endswith(("“", '"', "「"), 0, word.start())
    if is_quoted or (word["level"] == "内部" and not after[:1].isalnum()):
        return False
    if after.startswith(tuple("的和与及、是")) and not sentences.NAMES_A_WORK.search(after):
        return is_of_this_work and not word["hint"]
    if is_of_this_work:
        return True
    # These are also ordinary words, so an unknown word beside them is more likely a topic than a remark.
    if word[0] == "秘密" or word[0] == "解密":
        return after.startswith(("级", "后", "前", "时间", "日期", "期", "年")) or (
            not after and _is_predicate(word, clause)
        )
    is_ordinary = word["level"] == "秘密" or word[0] in ("定密", "脱密", "未公开", "非公开")
    return not is_ordinary or (sentences.begins_clerical(after) and not _BUSINESS.match(word[0]))


def _result_of_clause(clause: str, scope: Scope, is_of_this_work: bool, of_full_text: bool) -> Result | None:
    words = [word for word in secrecy_words(clause) if not (word["closed"] and of_full_text)]
    if not words:
        return None
    if is_clerical(clause) and _counts_in(scope, clause):
        return _plain_result(words, clause)
    results = set()
    for found in sentences.parts_of(clause):
        part = found[0]
        # 内部：结构复杂 is a heading.
        is_heading = clause.startswith(":", found.end()) and part.strip() in ("内部", "秘密", "secret", "classified")
        if not is_heading and is_clerical(part) and (own := secrecy_words(part)) and _counts_in(scope, part):
            results.update([_plain_result(own, part)] if not of_full_text or any(w["level"] for w in own) else [])
    if results:
        return CLASSIFIED if CLASSIFIED in results else DOUBTFUL
    is_open = scope is not Scope.CLERICAL or is_of_this_work
    return DOUBTFUL if is_open and any(_raises_doubt(word, clause, scope, is_of_this_work) for word in words) else None


def make_mark(result: Result, wording: str, clause: str) -> Mark:
    """A mark for a clause as it was written; `clause` is the same, masked."""
    wording = wording.strip(" .")[:_LONGEST_WORDING]
    if result != CLASSIFIED:
        return Mark(result, wording)
    return Mark(result, wording, next((word["level"] for word in secrecy_words(clause) if word["level"]), "涉密"))


def _is_of_full_text(clauses: list[str], position: int) -> bool:
    """全文不公开; also 全文限校内，暂不公开 and 暂不公开(全文), where the clause has no subject of its own."""
    clause = clauses[position]
    if _WHOLE_RECORD.search(clause):
        return False
    if _FULL_TEXT.search(clause):
        return True
    if _NAMES_THE_RECORD.search(clause):
        return False
    before, after = clauses[position - 1] if position else "", "".join(clauses[position + 1 : position + 2])
    return bool(_FULL_TEXT.search(before) and not _WHOLE_RECORD.search(before)) or bool(_FULL_TEXT.fullmatch(after))


def _cites_a_rule(sentence: str) -> bool:
    """根据保密规定，不提供摘要 names only a rule, but gives it as the reason."""
    if "保密" not in sentence and "涉密" not in sentence:
        return False
    is_bound = _BOUND_BY.search(sentence) and sentences.NAMES_A_WORK.search(sentence)
    return bool(sentences.REFUSAL.search(sentence) or (is_bound and DENIED not in sentence and "公开" not in sentence))


def marks_in_sentence(text: str, masked: str, span: tuple[int, int], scope: Scope) -> Iterator[Mark]:
    sentence = masked[span[0] : span[1]]
    is_research = scope is not Scope.ALL and RESEARCH.search(sentence)
    names_work = (sentences.NAMES_A_WORK if scope is Scope.ALL else SPEAKS_OF_THIS_WORK).search(sentence)
    is_of_this_work = not is_research and bool(
        names_work or SPEAKS_OF_THIS_WORK.search(sentence) or HANDLING.search(sentence)
    )
    found = list(sentences.clauses_of(masked, *span))
    clauses = [_BOOK_TITLE.sub("书", each[0]).strip() for each in found]
    is_marked = False
    for position, clause in enumerate(clauses):
        wording = text[found[position].start() : found[position].end()]
        if has_sign(clause) and (
            result := _result_of_clause(clause, scope, is_of_this_work, _is_of_full_text(clauses, position))
        ):
            is_marked = True
            yield make_mark(result, wording, clause)
        elif (
            (DENIED in clause or clause in ("公开", "unclassified"))
            and is_clerical(clause)
            and _counts_in(scope, wording)
        ):
            yield Mark(PUBLIC, wording.strip())
    if scope is Scope.ALL and not is_marked and _cites_a_rule(sentence):
        yield make_mark(DOUBTFUL, text[span[0] : span[1]], sentence)


def find_closing_remark(text: str, masked: str, span: tuple[int, int]) -> Iterator[Mark]:
    """Clerical clauses at the end of a sentence of prose: 本文研究某型雷达，内容涉密，暂不公开."""
    sentence = masked[span[0] : span[1]]
    start = span[1]
    for clause in reversed(list(sentences.clauses_of(masked, *span))):
        if not is_clerical(clause[0]):
            break
        start = clause.start()
    remark = masked[start : span[1]]
    is_last = not masked[span[1] : span[1] + 3].strip("。. ")
    is_plain = is_last and _PLAIN_REMARK.search(remark)
    if remark and not _DISGUISED.search(sentence) and (is_plain or SPEAKS_OF_THIS_WORK.search(sentence)):
        scope = Scope.CLERICAL if "涉密" in remark else Scope.STATEMENTS
        for mark in marks_in_sentence(text, masked, (start, span[1]), scope):
            is_of_full_text = mark.level is None and _FULL_TEXT.search(sentence)
            if mark.result != PUBLIC and not is_of_full_text:
                yield Mark(DOUBTFUL, mark.wording)


def scope_in_prose(sentence: str) -> Scope:
    """An abstract may be about secrecy, and may also end in a remark."""
    if RESEARCH.search(sentence) or _DISGUISED.search(sentence):
        return Scope.THIS_WORK
    if is_clerical(sentence):
        is_stamp = not _BUSINESS.search(sentence) and "、" not in sentence
        return Scope.CLERICAL if is_stamp else Scope.THIS_WORK
    is_of_this_work = SPEAKS_OF_THIS_WORK.search(sentence)
    if HANDLING.search(sentence) and (
        is_of_this_work or sentences.NAMES_A_WORK.search(sentence) or sentence.endswith("略")
    ):
        return Scope.ALL
    return Scope.STATEMENTS if is_of_this_work else Scope.THIS_WORK


def scope_in_note(sentence: str) -> Scope:
    """A case study says that it has changed names for the sake of secrecy, and so is public."""
    return Scope.THIS_WORK if _DISGUISED.search(sentence) else Scope.ALL
