"""Secrecy words without a label, and whether they refer to this work.

In a note, every secrecy word counts unless it is part of a topic. In prose, it counts only in a sentence or clause
about the handling of this work. A clause that has only clerical words can classify; any other raises a doubt.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto

from metadata_formats.secrecy import sentence_kinds
from metadata_formats.secrecy.levels_and_denials import CLOSED, FULL_TEXT, LEVEL, PERIOD, PUBLIC_MASK
from metadata_formats.secrecy.sentence_kinds import HANDLING, RESEARCH, SPEAKS_OF_THIS_WORK, is_clerical
from metadata_formats.secrecy.words import (
    CLASSIFIED,
    DOUBTFUL,
    PUBLIC,
    WORDS,
    Mark,
    Result,
    any_of,
    has_trigger_word,
    pattern,
)


class Scope(Enum):
    """Which clauses of a sentence count as marks, from the most to the fewest."""

    ALL = auto()  # Every clause whose secrecy word is not part of a topic.
    CLERICAL = auto()  # Clauses made of clerical words.
    STATEMENTS = auto()  # Clerical clauses that are more than a noun.
    SPECIFIC = auto()  # Clerical clauses that name this work, give a period of secrecy or give an order.
    THIS_WORK = auto()  # Clauses that name this work.


# The group "other" comes first and consumes words that overlap a secrecy word by chance, as in 计算机密码.
_SECRECY_WORD = pattern(rf"(?P<other>{any_of('other')})|(?P<closed>{CLOSED})|{LEVEL}|(?P<hint>{any_of('hint')})")
_TOPIC_AFTER = pattern(rf"(?:信息|数据|文件|资料|论文|的| )?{any_of('topic')}")  # The 通信 of 保密通信.
# The words around the level in 按涉密论文管理 and 未通过保密审查, which look like topics but are not.
_TREATED_AS = pattern(r"(?:按照?|纳入|列入|实行|实施|进行|作|未通过|未经|待|正在|[属在]于?)$")
_TREATMENT = pattern(r"(?:论文|文件|资料)?(?:管理|审查|范围|事项|处理)(?:中|之?内)?$")
# What follows 内部 when it is a level, as in 内部资料. Before any other word it means "inner".
_AFTER_INTERNAL = pattern(
    r"$|[\W\d]|级|[硕博]士|学位|论文|资料|文[件献档]|材料|使用|参考|交流|发行|保存|保管|传阅|阅览|查阅|借阅|刊物"
    r"|公开|保密|不[得予宜对公外]|请|仅|注意|至|[一二两三五十]年|掌握|存档"
)
# What follows "classified" when it means "sorted": classified into three groups.
_CLASSIFIED_AS_SORTED = pattern(
    rf" (?:as|by|into|under|in|according|with|using)\b(?! (?:{any_of('level')}|national|official|the gov))"
)
# A verb directly before a secrecy word: the 属于 of 属于国家秘密.
_VERB_BEFORE = pattern(
    r"(?:涉及到?|属于?|[定列]为|[为系是]|含有?|需要?|申请|要求|(?:is|are|contains?|includes?|remains?|kept|as) )了?$"
)
# Shows that a restriction covers the metadata too: 摘要, 题录.
_WHOLE_RECORD = pattern(r"摘要(?!可?公开)|题录|元数据|校内[、和及与]?校?外|abstract|metadata")
_NAMES_THE_RECORD = pattern("论文|本文|记录|thesis|dissertation")
_PERIOD_OR_YEAR = pattern(rf"{PERIOD}|\d{{4}}|[★☆]")  # 两年, 2028, ★
_ORDER = pattern("勿|不得|不予|严禁|暂不|do not")  # 请勿外传
# Only names of secrecy, one or several: 国家秘密, 保密期限, 保密与解密.
# It cannot use LEVEL: a capturing group inside a possessive repeat makes Python 3.11's `re` raise SystemError.
_SECRECY_NOUN = pattern(
    rf"[\W\d]*+(?:(?:(?:{any_of('owner')} ?)?{any_of('level')}|{any_of('hint', 'closed', 'open')})(?:级"
    r"|期限?|(?:学位)?论文|文件|资料|信息|数据|项目| information| data| documents)?"
    r"[\W和与及或]*+)++"
)
_BUSINESS = pattern("商业|技术|企业|商务|工作|trade|commercial")  # 商业秘密, trade secret
_GENERAL_RULE = pattern(r"[涉保]密的?(?:学位)?论文(?:一律|均|暂)?不")  # 涉密论文一律不外借
# The author has disguised names or data: 出于保密采用化名.
_ANONYMISED = pattern(
    r"化名|匿名|代称|代替|脱敏|隐去(?!摘要)|虚拟|模糊|[作做行]了\w{0,6}(?:处理|调整)|anonym|pseudonym"
)
# The confidentiality is that of a study's participants: interviews were confidential.
_PARTICIPANTS = pattern("interview|answers|responses|participant|respondent|patient|client|anonym")
# A closing remark that needs no mention of this work: 内容涉密, 暂不公开, 保密两年.
_PLAIN_REMARK = pattern(rf"涉密|暂[不缓]|保密期?限?为?(?:{PERIOD}|至)|{any_of('refusal')}")
_BOUND_BY = pattern(r"(?:按|根据|依|受|签).{0,20}?[保涉]密\w{0,4}?(?:规定|协议|条款|办法|条例|合同)")  # 根据保密协议
# "Secret" or "classified" in the sense of secrecy: marked as secret, contains classified data.
_MARKED_SECRET = pattern(
    r"(?:marked|kept|designated|stamped|declared|deemed|rated|treated)(?: as)? (?:top )?(?:secret|classified)"
    r"|(?:contain|include)s? (?:\w+ )?(?:secret|classified)|classified (?:append|annex|chapter|version)"
)
# 见《保密法》, but not a title that is the whole clause.
_BOOK_TITLE = pattern(r"(?<=.)《[^《》]{1,60}》|《[^《》]{1,60}》(?=.)")
# How many characters on either side of a secrecy word are examined.
_WINDOW = 30
_LONGEST_WORDING = 200


def is_secrecy_noun(text: str) -> bool:
    """True if the text only names secrecy, as a keyword or a heading may: 国家秘密, 保密期限."""
    return _SECRECY_NOUN.fullmatch(text) is not None and not _PERIOD_OR_YEAR.search(text)


def _is_part_of_topic(word: re.Match[str], clause: str) -> bool:
    """True if the word is known to be part of a subject or a name: 保密通信, 内部控制, 成功的秘密."""
    before, after = clause[max(0, word.start() - 12) : word.start()], clause[word.end() : word.end() + _WINDOW]
    if _TREATED_AS.search(before) and _TREATMENT.match(after):
        return False
    # 含涉密信息 is a statement, though 涉密信息 is a topic.
    if before.endswith(("含", "含有", "涉及")) and word[0] in ("涉密", "国家秘密", "机密", "绝密"):
        return False
    if word["hint"] and after.startswith((" in ", " and ")):
        return True  # trade secrets in china
    if after.startswith(("时", "级时")) and not after.startswith(("时间", "时限", "时长")):
        return True  # 涉密时, "when it is secret"
    if word[0] == "保密" and not after and before.endswith(("与", "和")):
        return True  # 安全与保密
    if word["closed"] and after.startswith(("发行", "交易", "市场", "信息")):
        return True  # 非公开发行
    if word["level"] == "内部":
        return not _AFTER_INTERNAL.match(after)
    if word["level"] == "classified" and _CLASSIFIED_AS_SORTED.match(after):
        return True
    is_ordinary_noun = word[0] in ("秘密", "secret") and before.endswith(("的", "the ", "a "))
    if is_ordinary_noun and not after.startswith(("级", " thes")):
        return True  # 成功的秘密
    return (
        _TOPIC_AFTER.match(after) is not None and after != "审查中" and not after.startswith(("学位", "处理", "办理"))
    )


def find_secrecy_words(clause: str) -> list[re.Match[str]]:
    """Return the secrecy words of a masked clause, except those known to be part of a topic."""
    return [
        word for word in _SECRECY_WORD.finditer(clause) if not word["other"] and not _is_part_of_topic(word, clause)
    ]


def _result_of_clerical(words: list[re.Match[str]], part: str) -> Result:
    """Return classified if clerical text states a level. Trade secrets, full texts and general rules are doubtful."""
    states_level = any(word["level"] and not _BUSINESS.match(word[0]) for word in words)
    is_unclear = _GENERAL_RULE.match(part) or (FULL_TEXT.search(part) and not _NAMES_THE_RECORD.search(part))
    return CLASSIFIED if states_level and not is_unclear else DOUBTFUL


def _is_in_scope(scope: Scope, part: str) -> bool:
    """True if clerical text with a secrecy word counts in this scope."""
    if scope in (Scope.ALL, Scope.CLERICAL):
        return part.strip(" .") not in WORDS["hint"] or not is_secrecy_noun(part)
    if scope is Scope.STATEMENTS:
        return not is_secrecy_noun(part)
    if scope is Scope.SPECIFIC and (_PERIOD_OR_YEAR.search(part) or _ORDER.search(part)):
        return True
    return SPEAKS_OF_THIS_WORK.search(part) is not None


def _is_predicate(word: re.Match[str], clause: str) -> bool:
    """True if the word is stated about something, as 涉密 is in 该课题涉密, and 国家秘密 in 涉及国家秘密."""
    return word[0] == "涉密" or _VERB_BEFORE.search(clause, max(0, word.start() - 12), word.start()) is not None


def _raises_doubt(word: re.Match[str], clause: str, scope: Scope, about_this_work: bool) -> bool:
    """True if a secrecy word raises a doubt in a clause that also has words which are not clerical."""
    after = clause[word.end() : word.end() + _WINDOW]
    if scope is not Scope.ALL:
        names_work = SPEAKS_OF_THIS_WORK.search(clause, max(0, word.start() - _WINDOW), word.start())
        return bool(
            about_this_work and names_work and _is_predicate(word, clause) and sentence_kinds.begins_clerical(after)
        )
    if about_this_work and _is_predicate(word, clause):
        return True
    if word[0].isascii():
        if _PARTICIPANTS.search(clause, max(0, word.start() - 2 * _WINDOW), word.end() + _WINDOW):
            return False
        is_ordinary = word[0].endswith(("secret", "secrets", "secrecy", "classified"))
        return not is_ordinary or bool(HANDLING.search(clause) or _MARKED_SECRET.search(clause))
    is_quoted = clause.endswith(("“", '"', "「"), 0, word.start())
    if is_quoted or (word["level"] == "内部" and not after[:1].isalnum()):
        return False
    if after.startswith(tuple("的和与及、是")) and not sentence_kinds.NAMES_A_WORK.search(after):
        return about_this_work and not word["hint"]
    if about_this_work:
        return True
    # These are also ordinary words, so an unknown word beside them is more likely a topic than a remark.
    if word[0] in ("秘密", "解密"):
        if not after:
            return _is_predicate(word, clause)
        return after.startswith(("级", "后", "前", "时间", "日期", "期", "年"))
    is_ordinary = word["level"] == "秘密" or word[0] in ("定密", "脱密", "未公开", "非公开")
    return not is_ordinary or (sentence_kinds.begins_clerical(after) and not _BUSINESS.match(word[0]))


def _result_of_clause(clause: str, scope: Scope, about_this_work: bool, about_full_text: bool) -> Result | None:
    """Judge a clause as a whole, then by its parts, then by its single words. Return None if it is no mark."""
    words = [word for word in find_secrecy_words(clause) if not (word["closed"] and about_full_text)]
    if not words:
        return None
    if is_clerical(clause) and _is_in_scope(scope, clause):
        return _result_of_clerical(words, clause)
    results = set()
    for match in sentence_kinds.split_parts(clause):
        part = match[0]
        # 内部：结构复杂 is a heading.
        is_heading = clause.startswith(":", match.end()) and part.strip() in ("内部", "秘密", "secret", "classified")
        if is_heading or not is_clerical(part) or not _is_in_scope(scope, part):
            continue
        part_words = find_secrecy_words(part)
        if any(word["level"] or not about_full_text for word in part_words):
            results.add(_result_of_clerical(part_words, part))
    if results:
        return CLASSIFIED if CLASSIFIED in results else DOUBTFUL
    if scope is Scope.CLERICAL and not about_this_work:
        return None
    return DOUBTFUL if any(_raises_doubt(word, clause, scope, about_this_work) for word in words) else None


def make_mark(result: Result, wording: str, clause: str) -> Mark:
    """Return the mark for a clause. `wording` is the clause before masking, and `clause` is the masked one."""
    wording = wording.strip(" .")[:_LONGEST_WORDING]
    if result != CLASSIFIED:
        return Mark(result, wording)
    return Mark(result, wording, next((word["level"] for word in find_secrecy_words(clause) if word["level"]), "涉密"))


def _is_about_full_text(clauses: list[str], position: int) -> bool:
    """True if a clause is about the full text only: 全文不公开.

    A clause with no subject takes that of its neighbour: 全文限校内，暂不公开 or 暂不公开(全文).
    """
    clause = clauses[position]
    if _WHOLE_RECORD.search(clause):
        return False
    if FULL_TEXT.search(clause):
        return True
    if _NAMES_THE_RECORD.search(clause):
        return False
    before = clauses[position - 1] if position else ""
    after = clauses[position + 1] if position + 1 < len(clauses) else ""
    return bool(FULL_TEXT.search(before) and not _WHOLE_RECORD.search(before)) or bool(FULL_TEXT.fullmatch(after))


def _cites_a_rule(sentence: str) -> bool:
    """True if the sentence gives a secrecy rule as its reason, without a level: 根据保密规定，不提供摘要."""
    if "保密" not in sentence and "涉密" not in sentence:
        return False
    is_bound = _BOUND_BY.search(sentence) and sentence_kinds.NAMES_A_WORK.search(sentence)
    return bool(
        sentence_kinds.REFUSAL.search(sentence) or (is_bound and PUBLIC_MASK not in sentence and "公开" not in sentence)
    )


def marks_in_sentence(text: str, masked: str, span: tuple[int, int], scope: Scope) -> Iterator[Mark]:
    """Yield the marks, public or not, in the clauses of the sentence at `span`."""
    sentence = masked[span[0] : span[1]]
    about_this_work = bool(SPEAKS_OF_THIS_WORK.search(sentence) or HANDLING.search(sentence))
    if scope is Scope.ALL:
        about_this_work = about_this_work or bool(sentence_kinds.NAMES_A_WORK.search(sentence))
    elif RESEARCH.search(sentence):
        about_this_work = False
    matches = list(sentence_kinds.split_clauses(masked, *span))
    clauses = [_BOOK_TITLE.sub("书", match[0]).strip() for match in matches]
    is_marked = False
    for position, clause in enumerate(clauses):
        wording = text[matches[position].start() : matches[position].end()]
        says_public = PUBLIC_MASK in clause or clause in ("公开", "unclassified")
        if has_trigger_word(clause) and (
            result := _result_of_clause(clause, scope, about_this_work, _is_about_full_text(clauses, position))
        ):
            is_marked = True
            yield make_mark(result, wording, clause)
        elif says_public and is_clerical(clause) and _is_in_scope(scope, wording):
            yield Mark(PUBLIC, wording.strip())
    if scope is Scope.ALL and not is_marked and _cites_a_rule(sentence):
        yield make_mark(DOUBTFUL, text[span[0] : span[1]], sentence)


def find_closing_remark(text: str, masked: str, span: tuple[int, int]) -> Iterator[Mark]:
    """Yield a doubt for clerical clauses that end a sentence of prose: 本文研究某型雷达，内容涉密，暂不公开."""
    sentence = masked[span[0] : span[1]]
    start = span[1]
    for clause in reversed(list(sentence_kinds.split_clauses(masked, *span))):
        if not is_clerical(clause[0]):
            break
        start = clause.start()
    remark = masked[start : span[1]]
    is_last = not masked[span[1] : span[1] + 3].strip("。. ")
    is_plain = is_last and _PLAIN_REMARK.search(remark)
    if remark and not _ANONYMISED.search(sentence) and (is_plain or SPEAKS_OF_THIS_WORK.search(sentence)):
        scope = Scope.CLERICAL if "涉密" in remark else Scope.STATEMENTS
        for mark in marks_in_sentence(text, masked, (start, span[1]), scope):
            about_full_text = mark.level is None and FULL_TEXT.search(sentence)
            if mark.result != PUBLIC and not about_full_text:
                yield Mark(DOUBTFUL, mark.wording)


def scope_in_prose(sentence: str) -> Scope:
    """Return the scope for a sentence of an abstract, which may discuss secrecy or may be a remark on this work."""
    if RESEARCH.search(sentence) or _ANONYMISED.search(sentence):
        return Scope.THIS_WORK
    if is_clerical(sentence):
        is_stamp = not _BUSINESS.search(sentence) and "、" not in sentence
        return Scope.CLERICAL if is_stamp else Scope.THIS_WORK
    about_this_work = SPEAKS_OF_THIS_WORK.search(sentence)
    if HANDLING.search(sentence) and (
        about_this_work or sentence_kinds.NAMES_A_WORK.search(sentence) or sentence.endswith("略")
    ):
        return Scope.ALL
    return Scope.STATEMENTS if about_this_work else Scope.THIS_WORK


def scope_in_note(sentence: str) -> Scope:
    """Return the scope for a sentence of a note. A case study that has changed names for secrecy is public."""
    return Scope.THIS_WORK if _ANONYMISED.search(sentence) else Scope.ALL
