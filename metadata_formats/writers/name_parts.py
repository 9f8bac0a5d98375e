"""Splits a person's name into the parts that citations and MARC headings need."""

import re
from functools import lru_cache
from typing import NamedTuple

from metadata_formats.names import is_corporate_body

_CJK = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3\U00020000-\U0003ffff]")
_GAP_IN_HAN = re.compile("(?<=[\u3400-\u9fff])[,， ]+(?=[\u3400-\u9fff])")
_DATES = re.compile(r"[, ]+\(?((?:[bd]\. ?)?\d{4}\??(?:[-–](?:\d{4})?)?)\)?\.?$")
_FULLER_FORM = re.compile(r" ?\(([^()]+)\)$")
_SUFFIX = re.compile(r"(?:, ?| )(Jr|Sr|II|III|IV)\b\.?(?=,|$)")
_RANK = re.compile(r"^(?:(?:Dr|Prof|Professor|Mr|Mrs|Ms)\.? )+(?=\S+ \S)|, (?:Dr\.?|Ph\. ?D\.?|PhD)$")
_INITIALS = re.compile(r"(?:[A-Z][.-]*){1,3}")
_PARTICLES = frozenset(
    ("da", "das", "de", "del", "della", "den", "der", "di", "do", "dos", "du", "la", "le", "ten", "ter", "van", "von")
)
_SYLLABLE = (
    "(?:[zcs]h|[bpmfdtnlgkhjqxrzcsyw])"
    "(?:iang|iong|uang|ang|eng|ing|ong|iao|ian|uai|uan|ai|ei|ao|ou|an|en|in|un|ia|ie|iu|ua|uo|ui|ue|[aeiouü])"
)
_PINYIN = re.compile(f"(?:{_SYLLABLE}|an|ai)(?:[-'’ ]?{_SYLLABLE}|[-'’ ](?:an|ai|ao|en|er))?", re.IGNORECASE)
#: Chinese surnames in pinyin. Where both words of a name are among them, the earlier is the likelier surname.
_PINYIN_SURNAMES = (
    "wang zhang liu chen li yang huang zhao wu zhou xu sun ma zhu hu guo he gao luo zheng liang xie song tang han "
    "feng deng cao peng zeng xiao tian dong pan cai du ye cheng su lu ding ren shen yao jiang cui zhong tan fan liao "
    "zou xiong qiu xue duan hou gu mao gong shao qian dai kong lin yu yuan jin shi jia xia fu fang bai meng qin yin "
    "yan wei lei long tao hao wan mo xiang ouyang situ sima zhuge shangguan"
)
_RANK_OF_SURNAME = {surname: rank for rank, surname in enumerate(_PINYIN_SURNAMES.split())}
_LONGEST_NAME = 200


class Name(NamedTuple):
    #: The whole name, if it is a body's, is a single word, or is in Chinese, Japanese or Korean script.
    family: str
    given: str = ""
    suffix: str = ""
    #: What a library's heading adds: "(Christopher Grey), 1979-".
    fuller_form: str = ""
    dates: str = ""
    is_body: bool = False

    @property
    def inverted(self) -> str:
        return ", ".join(filter(None, (self.family, self.given, self.suffix)))

    @property
    def is_cjk(self) -> bool:
        return bool(_CJK.search(self.family))

    @property
    def is_pinyin(self) -> bool:
        return self.family.lower() in _RANK_OF_SURNAME and bool(_PINYIN.fullmatch(self.given))

    def initials(self, stop: str) -> list[str]:
        """Return the initial of each given name, followed by `stop`. Jean-Paul gives "J.-P.", and "de" nothing."""
        words = re.findall(r"[^\s.,]+(?:\.-[^\s.,]+)*", re.sub(r"\(.*?\)|[\"“].*?[\"”]", "", self.given))
        if len(words) == 1 and re.fullmatch("[A-Z]{2}", words[0]) and not self.family.isupper():
            words = list(words[0])
        if not self.given.islower():
            words = [word for word in words if not word.islower()]
        letters = ([part[0].upper() + stop for part in word.split("-") if part[:1].isalpha()] for word in words)
        return ["-".join(parts) for parts in letters if parts]

    @property
    def particle(self) -> str:
        """The particle that a heading puts after the given names, as in "Araújo, Valente de"."""
        last = self.given.rpartition(" ")[2]
        return last if last in _PARTICLES and last != self.given else ""


def _cut(pattern: re.Pattern[str], text: str) -> tuple[str, str]:
    """Return the text without the pattern, and the pattern's group."""
    match = pattern.search(text)
    return (text[: match.start()] + text[match.end() :], match[1]) if match and match.start() else (text, "")


def _begins_with_surname(first: str, rest: list[str]) -> bool:
    """True for "DUPONT Jean", "Smith J A" and "Zhang Wei"."""
    if _INITIALS.fullmatch(first) and (len(first) == 1 or "." in first or first.lower() not in _RANK_OF_SURNAME):
        return False
    if first.isupper() != rest[-1].isupper():
        return first.isupper() or (all(map(_INITIALS.fullmatch, rest)) and rest[-1].lower() not in _RANK_OF_SURNAME)
    unlisted = len(_RANK_OF_SURNAME)
    is_likelier = _RANK_OF_SURNAME.get(first.lower(), unlisted) < _RANK_OF_SURNAME.get(rest[-1].lower(), unlisted)
    is_initial = len(rest[-1].rstrip(".")) == 1
    return is_initial or (is_likelier and bool(_PINYIN.fullmatch(" ".join(rest))))


def _family_and_given(words: list[str]) -> tuple[str, str]:
    """Split a name that has no comma."""
    if len(words) == 1 or _begins_with_surname(words[0], words[1:]):
        return words[0], " ".join(words[1:])
    start = len(words) - 1
    while start > 1 and words[start - 1].lower() in _PARTICLES:
        start -= 1
    return " ".join(words[start:]), " ".join(words[:start])


@lru_cache(maxsize=4096)
def split_name(text: str) -> Name:
    """Return the parts of a name that is inverted ("Doe, Jane, 1971-") or in its usual order."""
    text = " ".join(text.split())
    if len(text) > _LONGEST_NAME or is_corporate_body(text):
        return Name(text, is_body=True)
    name, dates = _cut(_DATES, text)
    if _CJK.search(name):
        return Name(_GAP_IN_HAN.sub("", name), dates=dates)
    name, fuller_form = _cut(_FULLER_FORM, name)
    name, suffix = _cut(_SUFFIX, _RANK.sub("", name))
    parts = [part.strip() for part in name.split(",") if part.strip()]
    if not parts:
        return Name(text)
    family, given = (parts[0], " ".join(parts[1:])) if parts[1:] else _family_and_given(parts[0].split())
    given = re.sub(r"(?<=[a-z]{3})\.$", "", given)  # A heading's own full stop.
    if family.isupper() and not (given.isupper() or given.islower()) and given:
        family = family.title()  # The capitals only marked the surname.
    return Name(family, given, f"{suffix}." if suffix in ("Jr", "Sr") else suffix, fuller_form, dates)
