"""Reading codes and Chinese text: a name with what is attached to it, a path of names, or a department."""

import re
from collections.abc import Iterator

from metadata_formats.chinese import HAN
from metadata_formats.disciplines import key_words, names
from metadata_formats.disciplines.catalogue import CODE, Discipline, by_code
from metadata_formats.disciplines.matches import Match, Rule, deepest

_CODE = re.compile(rf"(?<![0-9A-Za-z])(?:{CODE})(?![0-9A-Za-z]| ?[年级届班期])")
_PIECE = re.compile(r"[^-‐–—―─>→/\\·•・.。:、,+_()\[\]【】〔〕<《》“”\"\s]+")
_MOST_PIECES = 5
_PROFESSIONAL = re.compile("专业学位|专业型?[硕博]士(?!学位论文|论文|研究生)|专硕|领域|工程[硕博]士|在职|MBA|MPA")
_BEFORE = re.compile("^(?:[★☆*]|非?全日制|在职|学术型|专业学位)+")
_AFTER = re.compile(
    "(?:专业|学位|[硕博学]士|研究生|研究方向|方向|领域(?:工程)?|[一二]级学科|学科|门类|专硕|学硕|类|毕业|论文)$"
)
_INSTITUTION = re.compile("^.*(?:大学|科学院|研究生院|党校)(?=.)|^.{4,}?学院(?=.{2,}[系所]$)")
_UNIT = re.compile(
    "(?:研究[院所]|研究中心|教研室|学位学程|系所|(?<=学)[院部]|(?<![关体])系|(?<=..)所|(?:[硕博]士)?(?:在职)?专班|[硕博]士班)+$"
)
_CATEGORY_DEGREE = re.compile("(.{2,3})[硕博学]士(?:学位)?")


def _bare(name: str) -> Iterator[str]:
    """The name, and what is left as each attachment is taken off."""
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
        below = [each for each in candidates if within.holds(each) and (each != within or not within.is_category)]
        candidates = sorted(below, key=lambda each: each.code[:-2] != within.code) or candidates
    return next((each for each in candidates if each.professional == professional), candidates[0])


def _listed(name: str, professional: bool, within: Discipline | None) -> list[Match] | None:
    """None if no table has the name, and no match if one says that it is too wide."""
    for form in _bare(name):
        for rule, candidates in names.readings(form):
            return [Match(_choose(candidates, professional, within), rule, form)] if candidates else []
    return None


def _unlisted(name: str) -> list[Match]:
    name = _barest(name)
    parents = names.universities_parents(name)
    if len(parents) == 1:
        return [Match(parents[0], Rule.IN_USE, name)]
    if not parents and (meant := names.mistyped(name)):
        return [Match(meant, Rule.MISTYPED, name)]
    parts = re.split("[与及和]", name)
    if len(parts) > 1 and all(len(part) > 2 and part in names.official() for part in parts):
        return deepest(match._replace(rule=Rule.WORD) for part in parts for match in _unit(part))
    found = key_words.by_words(name)
    return [found] if found and (not parents or found.discipline in parents) else []


def _unit(name: str) -> list[Match]:
    """A department teaches a whole first level, and for academic degrees as well as professional ones."""
    for rule, candidates in names.readings(name):
        academic = [each for each in candidates if not each.professional]
        if academic or not candidates:
            return [Match(each.first_level, rule, name) for each in academic[:1]]
    return key_words.by_words_of_unit(name)


def _steps(text: str, professional: bool, within: Discipline | None) -> Iterator[tuple[list[Match], bool]]:
    """What each name in a text leads to, and whether it stands in brackets."""
    pieces = list(_PIECE.finditer(text))
    while pieces:
        start = pieces[0].start()
        # Names have punctuation of their own: 导航、制导与控制, 学科教学(化学). The longest that is listed is taken.
        for count in range(min(len(pieces), _MOST_PIECES), 0, -1):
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
    found = (each for each in names.official().get(name, ()) if each.is_category)
    return next((Match(each, Rule.CATALOGUE, name) for each in found), None)


def _follows(last: Match, step: Match, in_brackets: bool) -> list[Match]:
    """What two successive names come to."""
    if last.discipline.holds(step.discipline):
        return [last if last.discipline == step.discipline else step]
    if step.discipline.holds(last.discipline):
        return [last]
    if last.discipline.is_category or (last.is_guess and step.is_firm):
        # A degree may be awarded under another category than the discipline's own: 理学—计算机科学与技术.
        return [step if step.is_firm or not last.discipline.is_category else last]
    # What follows in brackets, or follows a professional degree, is a direction: 农业推广·园艺.
    is_further = step.is_firm and not (in_brackets or last.discipline.professional or step.discipline.is_category)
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
    if len(parents := names.universities_parents(text)) == 1:
        return [Match(parents[0], Rule.IN_USE, text)]
    found: list[Match] = []
    for matches, in_brackets in _steps(text, professional, within):
        if found and matches:
            found[-1:] = _follows(found[-1], matches[0], in_brackets)
        else:
            found += matches
    return deepest(found)


def _code_holds(code: str, coded: Discipline, named: Match) -> bool:
    """Codes changed meaning between editions, and bachelors' majors have codes of their own, so a name beats a code.

    The exceptions are names that a university is free to set under the code that it gives.
    """
    if named.discipline.holds(coded):
        return True
    if coded.holds(named.discipline):
        return False
    if coded.professional:
        return not named.is_firm or any(each.professional for each in names.official().get(named.words, ()))
    return not code.isdigit() or (not named.is_firm and not coded.is_category and coded.code == coded.first_level.code)


def read_name(text: str, professional: bool) -> list[Match]:
    """The disciplines in a folded text that has a code, Chinese names, or both."""
    professional = professional or _PROFESSIONAL.search(text) is not None
    codes = [(code, coded) for code in _CODE.findall(text) if (coded := by_code(code))]
    words = _CODE.sub(" ", text).strip(" ()[]【】:.,、/-")
    if not words:
        return deepest(Match(coded, Rule.CODE, code) for code, coded in codes)
    if not codes:
        return _path(words, professional, None)
    if (former := names.official().get(names.exact_key(codes[0][0] + words))) is not None:
        return [Match(former[0], Rule.CATALOGUE, text)]  # Such as 0601 历史学, of 1997.
    code, coded = max(codes, key=lambda each: len(each[1].code))
    named = _path(words, coded.professional or (professional and coded.is_category), coded)
    if named and not all(_code_holds(code, coded, match) for match in named):
        return named
    # Beside unknown words a short number may be anything: a year of entry, a class, a room.
    return [Match(coded, Rule.CODE, code)] if named or (len(code) >= 4 and HAN.search(words)) else []


def read_unit(text: str) -> list[Match]:
    """The disciplines of the smallest unit named in a folded text: 清华大学理学院化学系."""
    found: list[Match] = []
    for piece in _PIECE.findall(re.sub("(?<=学院)(?=..)", " ", _INSTITUTION.sub("", text).replace("、", "与"))):
        name = _UNIT.sub("", _barest(piece))
        if HAN.search(name) and (matches := _unit(name)) and not (found and matches[0].discipline.is_category):
            found = matches
    return found


def is_unit(text: str) -> bool:
    return any(_UNIT.search(_barest(piece)) for piece in _PIECE.findall(text))
