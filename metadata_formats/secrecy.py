"""Finding secrecy marks. A record with any mark that is not plainly public is withheld.

A secrecy field is believed whatever it says. A label is believed in any field. Words such as 秘密
are also ordinary words, so in titles, abstracts and keywords they count only in the shape of a mark.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from metadata_formats.record import Record, Statement
from metadata_formats.terms import family, name_key
from metadata_formats.vocabularies import table

TERM = "securityClassification"

_WORDS = {row["role"]: row["words"].split(";") for row in table("secrecy")}
_FIELD_NAMES = {name_key(word) for word in _WORDS["label"] + _WORDS["field"]}
_RIGHTS = family("rights")
_PROSE = {"title", "alternative", "abstract", "tableOfContents", "subject", "researchField", "references"}
# "保密" in place of a name or a number hides that value, not the record.
_NAMES = {*family("creator"), *family("contributor"), "fund"}
# These few are folded here because OpenCC is too slow to run on every abstract.
_SIMPLIFIED = str.maketrans(
    "級機絕絶內開無祕別極類態狀屬況標識論學為資暫緩遲發國業長個",
    "级机绝绝内开无秘别极类态状属况标识论学为资暂缓迟发国业长个",
)
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def _any_of(*roles: str) -> str:
    """Cover pages space characters out (机 密), and English labels come in camel case."""
    words = sorted((word for role in roles for word in _WORDS[role]), key=len, reverse=True)
    patterns = (word.replace(" ", "[ _-]?") if word.isascii() else " ?".join(word) for word in words)
    return f"(?:{'|'.join(patterns)})"


_PERIOD = r"(?:保密期限?|期限)?[ :]*(?:[\d一二两三四五六七八九十半]+ ?(?:年|个月|years?)|长期|永久)"
_LEVEL = rf"(?:国家|商业)?(?P<level>{_any_of('level')})"
_KIND = r"(?: ?级)?(?:学位论文|论文|资料|文件|文献|材料|发行|使用|保存)?"
_THIS = r"(?:[本该此](?:学位)?(?:论文|文献|文)的?)"
_END = r"(?= ?(?:$|[^\w、]|\d)|(?<=\w) )"

_LABELLED = re.compile(
    rf"(?P<apart>(?<![^\W\d]){_THIS}?(?:学位论文|论文|文献|文件|资料|档案)?|(?<=[a-z])(?![a-z]))?"
    rf"(?:(?P<label>{_any_of('label')})|{_any_of('weak_label')})"
    r"(?: ?\([a-z ]+\))?(?P<link> ?[】\]〕)?]? ?[:=∶︰]| ?[】\]〕]| ?(?:定为|为|是(?=\w)|is\b|[-—]+)|)\s*"
)
_VALUE = re.compile(r"[^;,。|\n]*?(?=$|[;,。|\n]|\. |(?:^| )[^ :]+ ?:|(?<=.)[【〔])")
_KNOWN = re.compile(
    rf"[【\[(“\"「]?(?:国家|商业)?(?:{_any_of('level', 'restriction')}){_KIND}(?:{_PERIOD})?{_END}"
)
_BARE = re.compile(
    rf"(?:{_THIS}(?:属于|定为|[为属系是]):?)?[【\[( ★☆*]*{_LEVEL}{_KIND}[】\]) ]*"
    rf"(?P<marked>[★☆].*|[*(:/ -]*{_PERIOD}.*)?"
    rf"(?:\*|\([^)]*\w[^)]*\)|[ /]+{_any_of('level')}|至.*|until .*)?[.! ]*"
)
_STAMP = re.compile(
    rf"(?:^|(?<= ))(?=\S+ ?[★☆]){_LEVEL} ?[★☆]"
    rf"|[【\[(] ?(?P<bracketed>{_any_of('level')}){_KIND}[★☆* ]*(?:{_PERIOD})? ?[】\])]"
)
_TICKED = re.compile(
    rf"[☑☒✓✔√■][) ]*{_LEVEL}|(?<![不非])(?P<before>{_any_of('level')})[ (\[□]*[☑☒✓✔√■](?! ?[不非公])"
)
_ANY_LEVEL = re.compile(_any_of("level"))
_ENGLISH_HINTS = ("secre", "secur", "classifi", "confidential", "protective")


def _fold(text: str) -> str:
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text)).translate(_SIMPLIFIED).lower()
    return re.sub(r"[^\S\n]+", " ", text).strip()


def is_public(level: str) -> bool:
    words = re.findall(r"[^\s()\[\]【】“”\"/.。;,]+", _fold(level))
    return "".join(words) in _WORDS["public"] or (bool(words) and set(words) <= set(_WORDS["public"]))


def plain_level(text: str) -> str:
    """The level alone: 機密★10年 is 机密."""
    folded = _fold(text)
    bare = _BARE.fullmatch(folded)
    level = bare["level"] if bare else folded
    return level.replace(" ", "") if (bare or is_public(text)) and not level.isascii() else text


@lru_cache(maxsize=4096)
def names_secrecy_field(name: str) -> bool:
    """Is this the name of an element, an attribute or a column that holds a secrecy level?"""
    key = name_key(_fold(re.split("[}:.]", name)[-1]))
    return key in _FIELD_NAMES or name_key(_fold(name)).endswith((*map(name_key, _WORDS["label"]),))


def _labelled(text: str, prose: bool) -> Iterator[str]:
    for label in _LABELLED.finditer(text):
        rest = text[label.end() :]
        found = _VALUE.match(rest)
        value = found[0].strip() if found else rest
        apart, link = label["apart"] is not None, label["link"].strip()
        punctuated = bool(link) and not link[-1].isalpha() and link[-1] not in "-—"
        known = _KNOWN.match(rest)
        if not label["label"]:
            # "Classification: Secret", but not "security: secret sharing".
            if apart and punctuated and _BARE.fullmatch(value):
                yield value
        elif known and (apart or punctuated):
            yield value or known[0]
        elif apart and not prose and (punctuated or label.start() == 0) and value.strip("_ "):
            first, _, others = value.partition(" ")
            if is_public(first) and not _ANY_LEVEL.search(others):
                yield first
            elif punctuated or is_public(value) or (label[0].endswith(" ") and not label["label"].isascii()):
                yield value


def _unlabelled(text: str, term: str) -> Iterator[str]:
    for stamp in _STAMP.finditer(text):
        at_an_edge = stamp.start() == 0 or stamp.end() == len(text)
        if stamp["level"] or at_an_edge:
            yield stamp["level"] or stamp["bracketed"]
    if term not in _PROSE:
        yield from (ticked["level"] or ticked["before"] for ticked in _TICKED.finditer(text))
    # The declaration printed in every thesis offers both 保密 and 不保密; only a tick chooses.
    is_form = "不保密" in text and "解密后" in text.replace("後", "后")
    in_clauses = term in _RIGHTS or term == "subject" or len(text) < 40
    for clause in re.split(r"[;,。|\n]", text) if in_clauses else text.splitlines():
        bare = _BARE.fullmatch(clause.strip())
        if bare and (bare["marked"] or not (term in _PROSE or term in _NAMES or is_form)):
            yield clause.strip()
    if term in _RIGHTS and text.replace(" ", "") == "公开":
        yield text


def _may_be_marked(text: str) -> bool:
    """A quick test that spares nearly every value the patterns above."""
    if not text.isascii():
        if "密" in text or "公" in text or "内" in text or "內" in text:
            return True
        text = unicodedata.normalize("NFKC", text)
    text = text.lower()
    return ("sec" in text or "ifi" in text or "nfi" in text or "protective" in text) and any(
        hint in text for hint in _ENGLISH_HINTS
    )


def levels_in(term: str, value: str) -> list[str]:
    """The secrecy levels, public or not, that a value of this term declares."""
    if term == TERM:
        return [value] if value.strip() else []
    if not _may_be_marked(value):
        return []
    text = _fold(value)
    return [*_labelled(text, term in _PROSE), *_unlabelled(text, term)]


def without_label(statement: Statement) -> str | None:
    """The level, if the statement is a secrecy mark and nothing else."""
    text = _fold(statement.value)
    label = _LABELLED.match(text.lstrip("【[〔"))
    rest = text.lstrip("【[〔")[label.end() :] if label else text
    return rest if rest in levels_in("rights", statement.value) else None


def is_withheld(record: Record) -> bool:
    """Is the record classified? True for a record as read, too, before it is normalised."""
    fields = [(s.term, s.value) for s in record.statements] + [(p.term, p.value) for p in record.problems]
    return any(not is_public(level) for term, value in fields for level in levels_in(term, value))
