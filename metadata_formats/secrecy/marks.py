"""The shapes that a secrecy mark takes in text. Each finder takes folded text and yields levels.

Words such as 秘密 are also ordinary words, so in titles, abstracts and keywords they count only in
a shape that prose does not have.
"""

import re
from collections.abc import Iterator

from metadata_formats.secrecy.words import TICK, any_of, is_public
from metadata_formats.terms import family

RIGHTS = family("rights")
PROSE = {"title", "alternative", "abstract", "tableOfContents", "subject", "researchField", "references"}
# "保密" in place of a name or a number hides that value, not the record.
_NAMES = {*family("creator"), *family("contributor"), "fund"}
# These name other things, such as a magazine called Confidential or a 内部资料 that the work draws on.
_OTHER_THINGS = {*family("relation"), *family("coverage"), "source", "discipline"}

_PERIOD = r"(?:保密期限?|期限)?[ :]*(?:(?!0)[\d一二两三四五六七八九十半]{1,3} ?(?:年|个月|years?)|长期|永久)"
_OWNER = "(?:国家|商业|军事|军工|国防|工作|核心|普通|strictly |highly )?"
_LEVEL = rf"{_OWNER}(?P<level>{any_of('level')})"
_KIND = r"(?: ?[一二三]?级)?(?:(?:[硕博]士|研究生)?(?:学位)?论文|资料|文件|文献|材料|发行|使用|保存)?"
_THIS = r"[本该此](?:学位)?(?:论文|文献|文)的?"

# 密级：…, 【密级】…, 密级(Security level): …, 密级为…
LABELLED = re.compile(
    rf"(?:(?P<label>{any_of('label')})|{any_of('weak_label')})(?: ?\([a-z ]+\)| ?\([\w ]+(?:/[\w ]+)+\)(?= ?:))?"
    r"(?:(?P<colon> ?[】\]〕)?]? ?[:=∶]| ?[】\]〕]|(?<=[涉保]密) ?\?)| ?(?:定为|为|是(?=\w)|is\b|[-—]+))?\s*"
)
# What stands before a label that is a word of its own, unlike the 密级 in 精密级 or 三个密级.
_BEFORE_LABEL = re.compile(rf"(?:(?<![\u4e00-\u9fff])(?:论文|学位论文|文献|文件|资料|档案)?|{_THIS})$")
# In a short note, any other word may lead up to a label and its colon: 作者申请密级：2年.
_MAKES_ANOTHER_WORD = tuple("精致紧稠加周严疏茂个种")
_LONGEST_NOTE = 60
# A label's value ends at punctuation or at the next label.
_VALUE = re.compile(r".*?(?=$|[;,。|\n]|\. |(?:^| )[^ :]+ ?:|(?<=.)[【〔])")
_KNOWN_VALUE = re.compile(
    rf"[【\[(“\"「]?{_OWNER}{any_of('level', 'restriction')}{_KIND}(?:{_PERIOD})?(?:(?![^\W\d]|、)|(?=udc))"
)
# 机密, 内部资料, 本论文为秘密级, 机密★10年, 内部2年, Secret: do not copy
BARE = re.compile(
    rf"(?:(?:备注|附注|说明|注|note) ?:)?(?:(?:{_THIS}|论文)(?:属于|定为|[为属系是])?:?|this \w+ is )?"
    rf"[【\[(<《「“\" ★☆*]*{_LEVEL}{_KIND}[】\])>》」”\" ]*"
    rf"(?P<timed>[★☆▲].*|[*(:/、 -]*{_PERIOD}.*)?"
    rf"(?:\*|\d\d?|\(.*\w.*\)| {any_of('level')}|(?:至|until |/|\d{{4}}).*|(?:[:—]|- )(?P<remark>.+))?[.! ]*"
)
# A clerk's remark: 该生论文涉密, 已申请保密, 论文涉及国家秘密不予公开, 涉密硕士. But 涉密论文不予公开 is a policy.
_REMARK = re.compile(
    r"(?![涉保]密(?:论文|内容)\w)(?:备注:)?(?:因为?|由于)?[本该此]?(?:生|同学|学生|人|作者|导师)?的?"
    r"(?:学位|毕业|研究)?(?:论文|文|课题|项目|内容|成果){0,2}"
    r"(?:已经?|需要?|须|因|属于?|[为系是]|[定列]为|申请|要求|批准|办理|涉及|暂时?){0,3}"
    r"(?:涉密|保密|(?:国家|商业|军事)[秘机]密|[绝机]密级?|秘密级)(?:[硕博]士|研究生|生|项目|课题|论文|内容|处理|中){0,2}"
    rf"(?:{_PERIOD})? ?(?:故?(?:暂?不[予得能宜对公上提外]|请勿|禁止|暂缓|无法).*)?[.! ]*"
    r"|(?:this \w+ is )?(?:classified|confidential|secret)"
    r"(?: ?[-—:] ?(?:do not|not for|not to be) .*| (?:under|for|by|per) .*(?:national security|official secrets).*)"
)
_TERM_OF_SECRECY = re.compile(rf"保密(?:期限?|年限)(?:{_PERIOD}|[ :至到]*\d{{4}}[\d年月日至到 ./~-]*)")
_BLANK = re.compile(rf"{any_of('cover')}(?!.*{any_of('level')})")
_STARRED = re.compile(rf"(?<![“\"「]){_LEVEL} ?[★☆]")
_BRACKETED = re.compile(rf"[【\[(] ?{_LEVEL}{_KIND}[★☆* ]*(?:{_PERIOD})? ?[】\])]")
_TICKED = re.compile(rf"{TICK}[) ]*{_LEVEL}|(?<![不非])(?P<before>{any_of('level')})[ (\[□]*{TICK}(?! ?[不非公])")
_ANY_LEVEL = re.compile(any_of("level"))
# 版权所有 机密, 02-秘密, 公开/内部. "涉密 否" answers a question.
_OPTIONS = rf"(?:{any_of('public')}[/、]?)*"
_AMONG_WORDS = re.compile(
    rf"(?<![^ -])(?<![不非无] ){_OPTIONS}(?P<level>{any_of('level')})[/、]?{_OPTIONS}(?![^ /])(?! ?[否无])"
)
_IN_A_FORM = re.compile(rf"[□☐]|{TICK}|{any_of('label')}")

# Every mark holds one of these. They pass over 密度 and 国内, and so spare most values the patterns above.
_CHINESE_HINT = re.compile(
    r"[密内內ｃＣ](?:(?<=[机機绝絕絶秘祕保涉商定\W]密)|(?<=密)[级級等别別件\W]|(?<=[ｃＣ])[ｒｏｌｕＲＯＬＵ]"
    r"|(?<![^\W\d为為是属屬于於级級别別系].)\W*部)"
)
_ENGLISH_HINT = re.compile(r"secre(?:t(?![aei])|cy)|confidential|classified|security.?classification")
_LONGEST_CLAUSE = 200


def labelled(text: str, prose: bool) -> Iterator[str]:
    for label in LABELLED.finditer(text):
        rest = text[label.end() : label.end() + _LONGEST_CLAUSE]
        value = found[0].strip() if (found := _VALUE.match(rest)) else rest
        apart = _BEFORE_LABEL.search(text[max(0, label.start() - 10) : label.start()])
        in_a_note = label["colon"] and len(text) < _LONGEST_NOTE and not label[0].isascii()
        introduces = apart or (in_a_note and not text.endswith(_MAKES_ANOTHER_WORD, 0, label.start()))
        if text.endswith("原", 0, label.start()) and "已解密" in rest:
            continue  # The level that it had before.
        if not label["label"]:
            # "Classification: Secret", but not "security: secret sharing".
            if label["colon"] and BARE.fullmatch(value):
                yield value
        elif (known := _KNOWN_VALUE.match(rest)) and (apart or label["colon"]):
            yield value or known[0]
        elif introduces and not prose and value.strip("_ ") and not _BLANK.match(rest):
            first, _, others = value.partition(" ")
            spaced_off = label.start() == 0 and label[0].endswith(" ") and not label["label"].isascii()
            if is_public(first) and not _ANY_LEVEL.search(others):
                yield first
            elif label["colon"] or spaced_off or is_public(value):
                yield value


def stamped(text: str, prose: bool) -> Iterator[str]:
    """机密★ and (机密) are stamps on a work, unless they lie deep inside a sentence about them."""
    for stamp in _STARRED.finditer(text):
        at_an_edge = text[: stamp.start()][-1:] in "\n " or re.fullmatch(rf"{_PERIOD}|", text[stamp.end() :])
        if at_an_edge or not prose:
            yield stamp["level"]
    for stamp in _BRACKETED.finditer(text):
        if stamp.start() == 0 or stamp.end() == len(text):
            yield stamp["level"]
    if not prose:
        yield from (ticked["level"] or ticked["before"] for ticked in _TICKED.finditer(text))


def standing_alone(text: str, term: str) -> Iterator[str]:
    if term in PROSE and term != "subject":
        return
    # The declaration printed in every thesis offers both 保密 and 不保密; only a tick chooses.
    is_form = "不保密" in text and "解密" in text
    in_clauses = term in RIGHTS or term == "subject" or len(text) < 40
    is_note = not (is_form or "已解密" in text or term in PROSE or term in _NAMES or term in _OTHER_THINGS)
    for clause in map(str.strip, re.split(r"[;,。|\n]" if in_clauses else "\n", text)):
        bare = BARE.fullmatch(clause[:_LONGEST_CLAUSE])
        if _TERM_OF_SECRECY.fullmatch(clause) or (bare and bare["timed"]) or (is_note and _REMARK.fullmatch(clause)):
            yield clause
        elif bare and not (term == "subject" or term in _NAMES or is_form):
            remark = bare["remark"]
            if term in _OTHER_THINGS and (bare["level"].isascii() or bare["level"] in ("内部", "保密")):
                continue
            if not remark or (not is_public(remark) and (term in RIGHTS or remark == "是")):
                yield clause
        elif term in RIGHTS and len(clause) < _LONGEST_NOTE and not (is_form or _IN_A_FORM.search(clause)):
            yield from (word["level"] for word in _AMONG_WORDS.finditer(clause) if not word["level"].isascii())


def may_be_marked(text: str) -> bool:
    if not text.isascii():
        if _CHINESE_HINT.search(text):
            return True
        text = text.encode("ascii", "ignore").decode()
    text = text.lower()
    return ("secre" in text or "classifi" in text or "confid" in text) and bool(_ENGLISH_HINT.search(text))


def may_hold_a_mark(texts: str) -> bool:
    """As `may_be_marked`, for texts that are run together, so that what stands beside a word tells nothing."""
    english = texts.encode("ascii", "ignore").lower()
    return any(sign in texts for sign in "密内內ｃＣ") or any(
        word in english for word in (b"secre", b"classifi", b"confid")
    )
