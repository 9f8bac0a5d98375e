"""Matching codes and Chinese text: a name, a path of names, or a department. Unlisted names go by their key words."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from metadata_formats.disciplines.catalogues import (
    CODE,
    NEW_ENGINEERING,
    Discipline,
    by_code,
    common_name_variants,
    common_names,
    correct_typo,
    exact_key,
    official,
    official_variants,
    self_set_parents,
    single_name_key,
    table_entries,
)
from metadata_formats.disciplines.matches import Match, Method, deepest, joint_subjects
from metadata_formats.text import HAN

_CODE = re.compile(rf"(?<![0-9A-Za-z])(?:{CODE})(?![0-9A-Za-z]| ?[年级届班期])")
_PIECE = re.compile(r"[^-‐–—―─>→/\\·•・.。:、,+_()\[\]【】〔〕<《》“”\"\s]+")
_MAX_PIECES = 5
_PROFESSIONAL = re.compile("专业学位|专业型?[硕博]士(?!学位论文|论文|研究生)|专硕|领域|工程[硕博]士|在职|MBA|MPA")
_BEFORE = re.compile("^(?:[★☆*]|非?全日制|在职|学术型|专业学位)+")
_AFTER = re.compile(
    "(?:专业|学位|[硕博学]士|研究生|研究方向|方向|领域(?:工程)?|[一二]级学科|学科|门类|专硕|学硕|类|毕业|论文)$"
)
_INSTITUTION = re.compile("^.*(?:大学|科学院|研究生院|党校)(?=.)|^.{4,}?学院(?=.{2,}[系所]$)")
# It is an institution, and no department: 中国科学院长春光学精密机械与物理研究所 awards degrees in computing too.
_INSTITUTE_OF_AN_ACADEMY = re.compile("^.*(?:科学院|中科院|中国.*研究院).*?(?:研究[院所]|研究中心|所(?=\\)|$))\\)?")
_UNIT = re.compile(
    "(?:研究[院所]|研究中心|教研室|学位学程|系所|(?<=学)[院部]|(?<![关体])系|(?<=..)所|(?:[硕博]士)?(?:在职)?专班|[硕博]士班)+$"
)
_CATEGORY_DEGREE = re.compile("(.{2,3})[硕博学]士(?:学位)?")
_ROLES = ("fields", "heads", "hints")
_MAX_WORD_LENGTH = 12
_AND = re.compile("[与及和暨、,&]")
_QUALIFIER = re.compile("^(?:应用|现代|国际|高等|基础|理论|先进|第.)")


class _Word(NamedTuple):
    text: str
    role: str
    discipline: Discipline | None


@cache
def _words() -> dict[str, _Word]:
    found = {
        name: _Word(name, "heads", candidates[0].first_level)
        for name, candidates in official().items()
        if len(name) > 3 and not candidates[0].professional and not candidates[0].is_category
    }
    for role in reversed(_ROLES):
        found |= {text: _Word(text, role, each) for text, each in table_entries("discipline-words-zh", role)}
    return found


def _words_in(text: str) -> list[_Word]:
    """The key words of a text, by backward maximum matching."""
    words, found, end = _words(), [], len(text)
    while end > 0:
        starts = range(max(0, end - _MAX_WORD_LENGTH), end)
        word = next((words[text[start:end]] for start in starts if text[start:end] in words), None)
        found += [word] if word else []
        end -= len(word.text) if word else 1
    return found


def _matches(words: list[_Word]) -> list[Match]:
    return deepest(Match(word.discipline.first_level, Method.WORD, word.text) for word in words if word.discipline)


def _field(name: str) -> list[_Word]:
    """The first word of a name that decides its field: 中医护理 belongs under 中医, 体育新闻 under 体育."""
    longest = (name[start : start + _MAX_WORD_LENGTH] for start in range(len(name)))
    runs = (run[:end] for run in longest for end in range(len(run), 0, -1))
    return [word for word in map(_words().get, runs) if word and word.role == "fields"][:1]


def _by_words(name: str) -> Match | None:
    """The first level that a name's words agree on. Universities set 金融数学 or 生物材料 under either of two."""
    words = _words_in(name)
    deciding = _field(name) or [word for word in words if word.role == "heads"] or words
    found = _matches(deciding)
    # 电力经济与管理 is about management, which says too little.
    return found[0] if len(found) == 1 and deciding[0].discipline else None


def _of_part(part: str) -> list[Match]:
    words = _words_in(part)
    if len(words) == 2 and words[1].text + words[0].text == part and all(word.discipline for word in words):
        # Colleges join two subjects without a word between them: 化学化工.
        return _matches(words[::-1])
    return [found] if (found := _by_words(part)) else []


def _unit_by_words(name: str) -> list[Match]:
    """The subjects that a department's name joins. It must begin with one: 北京石油化工学院 is an institution."""
    parts = _AND.split(_QUALIFIER.sub("", name))
    if len(parts) == 1 and not any(parts[0].startswith(word.text) for word in _words_in(parts[0])):
        return []
    # The 学 of 学院 and 学系 may or may not belong to the last word.
    last = parts.pop()
    parts.append(last if any(last.endswith(word.text) for word in _words_in(last)) else last.removesuffix("学"))
    return joint_subjects([match for part in parts for match in _of_part(part)])


def _lookups(name: str) -> Iterator[tuple[Method, list[Discipline]]]:
    """What each table has for a name, best table first. No candidates means that it is too broad."""
    exact, loose = exact_key(name), single_name_key(name)
    for method, index, key in (
        (Method.CATALOGUE, official, exact),
        (Method.IN_USE, common_names, exact),
        (Method.VARIANT, official_variants, loose),
        (Method.IN_USE, common_name_variants, loose),
    ):
        if key in index():
            yield method, index()[key]


def _bare(name: str) -> Iterator[str]:
    """The name, then the name without each of its prefixes and suffixes in turn."""
    yield name
    name = _BEFORE.sub("", name)
    while name:
        yield name
        name, found = _AFTER.subn("", name)
        if not found:
            return


def _barest(name: str) -> str:
    return [*_bare(name)][-1]


def _choose(candidates: list[Discipline], professional: bool, within: Discipline | None) -> Discipline:
    if within:
        below = [each for each in candidates if within.contains(each) and (each != within or not within.is_category)]
        candidates = sorted(below, key=lambda each: each.code[:-2] != within.code) or candidates
    return next((each for each in candidates if each.professional == professional), candidates[0])


def _listed(name: str, professional: bool, within: Discipline | None) -> list[Match] | None:
    """Look a name up: None if no table has it, [] if a table marks it as too broad."""
    for form in _bare(name):
        for method, candidates in _lookups(form):
            return [Match(_choose(candidates, professional, within), method, form)] if candidates else []
    return None


def _unlisted(name: str) -> list[Match]:
    name = _barest(name)
    parents = self_set_parents(name)
    if len(parents) == 1:
        return [Match(parents[0], Method.IN_USE, name)]
    if not parents and (meant := correct_typo(name)):
        return [Match(meant, Method.TYPO, name)]
    parts = re.split("[与及和]", name)
    if len(parts) > 1 and all(len(part) > 2 and part in official() for part in parts):
        return deepest(match._replace(method=Method.WORD) for part in parts for match in _unit(part))
    found = _by_words(name)
    return [found] if found and (not parents or found.discipline in parents) else []


def _unit(name: str) -> list[Match]:
    """The academic first levels that a department's name gives. A department teaches a whole first level."""
    for method, candidates in _lookups(name):
        academic = [each for each in candidates if not each.professional]
        if academic or not candidates:
            return [Match(each.first_level, method, name) for each in academic[:1]]
    return _unit_by_words(name)


def _steps(text: str, professional: bool, within: Discipline | None) -> Iterator[tuple[list[Match], bool]]:
    """What each name in a text leads to, and whether it stands in brackets."""
    pieces = list(_PIECE.finditer(text))
    while pieces:
        start = pieces[0].start()
        # Names have punctuation of their own: 导航、制导与控制, 学科教学(化学). The longest that is listed is taken.
        for count in range(min(len(pieces), _MAX_PIECES), 0, -1):
            name = text[start : pieces[count - 1].end()]
            if (found := _listed(name, professional, within)) is not None:
                break
        if found is None and HAN.search(name):
            found = _unit(_UNIT.sub("", name)) if _UNIT.search(name) else _unlisted(name)
        if found and not start and len(pieces) > count and (category := _category(name)):
            found = [category]
        within = found[0].discipline if found else within
        yield found or [], text.count("(", 0, start) > text.count(")", 0, start)
        del pieces[:count]


def _category(name: str) -> Match | None:
    found = (each for each in official().get(name, ()) if each.is_category)
    return next((Match(each, Method.CATALOGUE, name) for each in found), None)


def _follows(last: Match, step: Match, in_brackets: bool) -> list[Match]:
    """Combine two successive names of a path."""
    if last.discipline.contains(step.discipline):
        return [last if last.discipline == step.discipline else step]
    if step.discipline.contains(last.discipline):
        return [last]
    if last.discipline.is_category or (last.is_guess and step.is_official):
        # A degree may be awarded under another category than the discipline's own: 理学—计算机科学与技术.
        return [step if step.is_official or not last.discipline.is_category else last]
    # What follows in brackets, or follows a professional degree, is a direction: 农业推广·园艺.
    is_further = step.is_official and not (in_brackets or last.discipline.professional or step.discipline.is_category)
    return [last, step] if is_further else [last]


def _path(text: str, professional: bool, within: Discipline | None) -> list[Match]:
    if degree := _CATEGORY_DEGREE.fullmatch(text):
        # 法学硕士 is awarded in politics and sociology too, and 哲学博士 is also any PhD.
        if degree[1] == "哲学":
            return []
        if category := _category(degree[1]):
            return [category]
    if (whole := _listed(text, professional, within)) is not None:
        return whole
    text = _INSTITUTION.sub("", text)
    if text.endswith("大学"):
        return []
    if len(parents := self_set_parents(text)) == 1:
        return [Match(parents[0], Method.IN_USE, text)]
    found: list[Match] = []
    for matches, in_brackets in _steps(text, professional, within):
        if found and matches:
            found[-1:] = _follows(found[-1], matches[0], in_brackets)
        else:
            found += matches
    return deepest(found)


def _code_wins(code: str, coded: Discipline, named: Match) -> bool:
    """True if the code is to be believed rather than the name beside it.

    A name mostly wins, as codes changed meaning between editions and bachelors' majors have codes of their own.
    The exceptions are names that a university is free to set up under the code that it gives.
    """
    if named.discipline.contains(coded):
        return True
    if coded.contains(named.discipline):
        return False
    if coded.code in NEW_ENGINEERING:
        return True  # Their fields have the names of academic disciplines: 085901 土木工程.
    if coded.professional:
        return not named.is_official or any(each.professional for each in official().get(named.words, ()))
    return not code.isdigit() or (
        not named.is_official and not coded.is_category and coded.code == coded.first_level.code
    )


def read_name(text: str, professional: bool) -> list[Match]:
    """The disciplines in a folded text that has a code, Chinese names, or both."""
    professional = professional or _PROFESSIONAL.search(text) is not None
    codes = [(code, coded) for code in _CODE.findall(text) if (coded := by_code(code))]
    words = _CODE.sub(" ", text).strip(" ()[]【】:.,、/-")
    if not words:
        return deepest(Match(coded, Method.CODE, code) for code, coded in codes)
    if not codes:
        return _path(words, professional, None)
    if (former := official().get(exact_key(codes[0][0] + words))) is not None:
        return [Match(former[0], Method.CATALOGUE, text)]  # Such as 0601 历史学, of 1997.
    code, coded = max(codes, key=lambda each: len(each[1].code))
    named = _path(words, coded.professional or (professional and coded.is_category), coded)
    if named and not all(_code_wins(code, coded, match) for match in named):
        return named
    # Beside unknown words a short number may be anything: a year of entry, a class, a room.
    return [Match(coded, Method.CODE, code)] if named or (len(code) >= 4 and HAN.search(words)) else []


def read_unit(text: str) -> list[Match]:
    """The disciplines of the smallest unit named in a folded text: 清华大学理学院化学系."""
    found: list[Match] = []
    text = _INSTITUTE_OF_AN_ACADEMY.sub("", text)
    for piece in _PIECE.findall(re.sub("(?<=学院)(?=..)", " ", _INSTITUTION.sub("", text).replace("、", "与"))):
        name = _UNIT.sub("", _barest(piece))
        if HAN.search(name) and (matches := _unit(name)) and not (found and matches[0].discipline.is_category):
            found = matches
    return found


def is_unit(text: str) -> bool:
    return any(_UNIT.search(_barest(piece)) for piece in _PIECE.findall(text))
