"""Finds the university that a grantor's text names. A text that may name several names none."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

from metadata_formats import names
from metadata_formats.amendments import Amendment
from metadata_formats.record import FROM_SOURCE
from metadata_formats.text import HAN, fold, remove_padding
from metadata_formats.university_list import (
    LOCAL,
    Name,
    Rank,
    University,
    name_key,
    shipped,
    shipped_by_key,
    shipped_by_ror,
    words_of,
)

MAX_LENGTH = 300
_MAX_PARTS = 8
#: The basis of the amendment for a grantor that is only a faculty or a department.
UNIT = "unit"

# The ministry's identifier of ten digits ends with the code. A sheet may have saved it as a decimal number.
_CODE = re.compile(rf"(?:institution:)?(?:(?:4[12]\d{{3}})?(\d{{5}})(?:\.0+)?|({LOCAL}[0-9a-f]{{10}}))")
_ROR_ID = re.compile(r"(?:institution:|(?:https?://)?ror\.org/)?(0[a-z0-9]{6}\d\d)/?")
_UNIT_START = r"(?:Graduate School|(?:School|College|Department|Dept\.?|Faculty|Division) of)\b"
_BREAK = re.compile(
    r"[,;:/|()\[\]，；：（）【】、。]|(?<!\bUniv)(?<!\bInst)(?<!\bDept)(?:(?<=\w{4})|(?<=\)))\.(?!\w{2,3}\b)|\s[-–—]+\s|--|—"
    rf"| (?:at|of|d[aeo]|der|de la) (?:the |l['’])?(?=Universi)|(?<=Graduate School) of (?=.*Universi)"
    rf"|(?P<before_unit> )(?={_UNIT_START}|(?<=University )(?:[A-Z]\w+ ){{0,3}}(?:School|Cent(?:er|re)|Hospital)\.?$)"
    r"|(?<=[\u4e00-\u9fff])(?: +|(?=\d{5}$)|(?=[A-Z][a-z]+ ))|(?<=^\d{5})(?!\d)|(?<=[a-z]) (?=[\u4e00-\u9fff])"
)
_LIST_BREAK = re.compile(r"[;；、](?![^()（）]*[)）])")
_POSSIBLE_LIST_BREAK = re.compile(r"[;；、,，/]|(?<=[学學院所)）])[ 和与與及]|(?<=University) (?:and|&) ")
# An institute that is named beside a university is where the work was done.
_INSTITUTE = re.compile("^(?:中国科学院|中科院)(?!大学|研究生院)")
_UNIVERSITY = re.compile("(?i)universi|大[学學]")
_BEFORE_CHINESE_NAME = re.compile("学院|学部|研究所|研究生院|系|^中国")
_OFFICE = re.compile(
    r"(?i).*\b(?:librar(?:y|ies)|press)|(?:the )?(?:graduate|honors) (?:college|studies|school)\.?|图书馆|研究生院"
    r"|[本我](?:[校院所]|单位)|(?:校?学位(?:评定委员会|办公?室?)|研究生[部处])"
)
_AFTER_NAME = re.compile("(?:[硕博学]士|研究生)(?:学位)?(?:论文)?$|(?<=大学)大学院|(?<=대학교).")
# Such a name needs the place before it: "Berlin, Technische Universität".
_GENERIC_NAME = re.compile("(?:technische|technical|freie|state|univer[sz]it(?:y|at|e|eit|a|et)|hochschule|college)+")
#: Universities in Japan and Taiwan. In simplified characters, each of these names is a mainland university's.
_NAMESAKES = ("東北大学", "南華大學", "東華大學", "中國科技大學")
_ACRONYM = re.compile("[A-Z][a-z]?[A-Z][A-Za-z]*")
_MINOR_WORDS = frozenset(("of", "at", "in", "for", "de", "da", "do", "di", "la", "der", "zu"))


class Authority:
    """The shipped list. The store has a subclass, which adds its own entries."""

    def get(self, code: str) -> University | None:
        """Return the university that has this code or ROR id, or into which that one was merged."""
        return shipped(shipped_by_ror().get(code, code))

    def named(self, key: str) -> list[Name]:
        """Return the names that have this key, each with the code that `get` would return."""
        return shipped_by_key(key)


class Resolution(NamedTuple):
    """What a text names. With none of these, it names nothing that can be told."""

    university: University | None = None
    #: The university is in no list, and has no local entry yet.
    is_new: bool = False
    #: The codes of the universities that an ambiguous text may mean.
    candidates: tuple[str, ...] = ()
    #: The text is only a faculty or a department.
    is_unit: bool = False
    #: The text is a faculty of the one candidate, or else an independent college.
    may_be_college: bool = False


def code_in(text: str) -> str | None:
    """Return the code or ROR id, if the text is nothing else."""
    text = fold(text).strip().lower()
    match = _CODE.fullmatch(text) or _ROR_ID.fullmatch(text)
    return match[match.lastindex or 0] if match else None


def local_entry(name: str) -> University:
    """Return the entry for a name in no list. Its code follows from the name, so it is the same in every store."""
    return University(LOCAL + hashlib.blake2b(name_key(name).encode(), digest_size=5).hexdigest(), name)


def resolve(text: str, authority: Authority, own: University | None = None) -> Resolution:
    """Return what a grantor's text names. `own` is the university of the source, which decides a doubtful name."""
    if len(text) > MAX_LENGTH or not name_key(text):
        return Resolution()
    if code := code_in(text):
        return Resolution(authority.get(code))
    if found := _look_up(text, authority, own):
        return found
    parts = _parts(text)
    # A college may come before its parent: 金陵学院，南京大学.
    if len(parts) == 2 and (found := _look_up(" ".join(text[start:end] for start, end in parts[::-1]), authority, own)):
        return found
    for name, others in _readings(text, parts):
        if (found := _look_up(name, authority, own)) and all(
            _adds_nothing(other, is_before, name, found, authority) for other, is_before in others
        ):
            return _unless_college(found, [other for other, _ in others], own)
    return _unlisted(text, parts, authority, own)


def _unless_college(found: Resolution, others: list[str], own: University | None) -> Resolution:
    """Leave 某某大学理工学院 to review, as it may be an independent college. In the parent's source it is a faculty."""
    parent = found.university
    if parent and parent != own and parent.code.isdigit() and any(map(names.may_be_college, others)):
        return Resolution(candidates=(parent.code,), may_be_college=True)
    return found


def _look_up(text: str, authority: Authority, own: University | None) -> Resolution | None:
    key = name_key(text)
    found = authority.named(key)
    if not found and (college := names.listed_college(text)):
        found = authority.named(name_key(college))
    if text.startswith(_NAMESAKES) and not (own and any(name.code == own.code for name in found)):
        found = [name for name in found if not name.code.isdigit()]
    best = min((name.rank for name in found), default=None)
    if own and best != Rank.GIVEN and (key in _short_forms(own) or any(name.code == own.code for name in found)):
        return Resolution(own)
    if best is None:
        return None
    is_shared = best != Rank.GIVEN and any(name.rank == Rank.SHARED for name in found)
    codes = sorted({name.code for name in found if is_shared or name.rank == best})
    if len(codes) > 1 or is_shared or best == Rank.ACRONYM:
        return Resolution(candidates=tuple(codes))
    return Resolution(authority.get(codes[0]))


@lru_cache(maxsize=256)
def _short_forms(university: University) -> set[str]:
    """Return the keys of the initials, and of 清華大學 for 國立清華大學."""
    forms = {name_key(university.name).removeprefix("国立")}
    for words in map(words_of, (university.name, university.english)):
        if len(words) > 1:
            forms.add("".join(word[0] for word in words if word not in _MINOR_WORDS))
    return forms


def _is_whole(name: str) -> bool:
    """True for "Yale University" before "School of Law", and false for "Colorado" before "School of Mines"."""
    return " " in name and names.is_institution(name)


def _parts(text: str) -> list[tuple[int, int]]:
    """Return where each part of the text begins and ends."""
    breaks = (match for match in _BREAK.finditer(text) if not match["before_unit"] or _is_whole(text[: match.start()]))
    spans = [match.span() for match in breaks]
    if not spans and re.match(_UNIT_START, text) and names.is_institution(text):
        # "Department of Physics Peking University"
        spans = [(match.end(), match.end()) for match in names.SUBJECT_WORD.finditer(text)][:1]
    edges = [0, *chain.from_iterable(spans), len(text)]
    parts = [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if name_key(text[start:end])]
    return parts if 0 < len(parts) <= _MAX_PARTS else [(0, len(text))]


def _readings(text: str, parts: list[tuple[int, int]]) -> Iterator[tuple[str, list[tuple[str, bool]]]]:
    """Yield each piece that may be the university's name, the longest first, with the parts before and after it."""
    starts, ends = {start for start, _ in parts}, {end for _, end in parts}
    if HAN.search(text) and len(folded := fold(text)) == len(text):
        # Chinese needs no separator between a university and its school.
        starts.update(match.end() for match in _BEFORE_CHINESE_NAME.finditer(folded))
        ends.update(match.end() for match in re.finditer("大学(?:北京|武汉|华东)?|[院所校]", folded))
    spans = [(start, end) for start in sorted(starts)[:_MAX_PARTS] for end in sorted(ends)[: 2 * _MAX_PARTS]]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        # The name of an independent college begins with its parent's, and may end with a bracket.
        if end - start >= max(len((names.independent_college(text[start:]) or "").rstrip(")）")), 1):
            before = [(text[first : min(last, start)], True) for first, last in parts if first < start]
            after = [(text[max(first, end) : last], False) for first, last in parts if last > end]
            yield text[start:end], before + after


def _adds_nothing(part: str, is_before: bool, name: str, found: Resolution, authority: Authority) -> bool:
    """True if the part does not make the text the name of another institution, or of two."""
    part, university = part.strip(), found.university
    if not university and not names.is_institution(name):
        return False
    other = authority.get(code) if (code := code_in(part)) else None
    if not code and names.is_institution(part):
        other = (_look_up(part, authority, university) or Resolution()).university
    if other and other == university:
        return True
    if HAN.search(name) and HAN.search(part):
        # A school, an institute or a branch campus. The Academy's university names its institutes in full.
        is_parent = is_before and names.is_institution(part) and not part.endswith("科学院")
        is_listed = other is not None and other.code.isdigit()
        is_college = (is_parent or is_listed) and part.endswith("学院") and name.endswith("学院")
        return not is_college and not re.search("大[学學]", part)
    if HAN.search(name) or HAN.search(part):
        return not (other and not other.code.startswith(LOCAL)) and (bool(HAN.search(name)) or not found.candidates)
    if _is_incidental(part, is_before, name):
        return True
    # A Chinese university grants the degrees of its campuses. Elsewhere a campus may be a university of its own.
    is_place = (
        not university or university.code.isdigit() or name_key(part) in map(name_key, university.place.split(","))
    )
    return is_place and not names.is_institution(part)


@cache
def _countries() -> frozenset[str]:
    import pycountry

    known = (getattr(country, "common_name", country.name) for country in pycountry.countries)
    return frozenset(map(name_key, (*known, "USA", "US", "UK", "PR China", "Brasil", "España", "Deutschland")))


def _is_unit(text: str) -> bool:
    if _UNIVERSITY.search(text):
        return bool(re.fullmatch(r"(?i)(?:the )?university (?:librar\w+|press|graduate school)", text))
    is_subject = names.is_subject(text) and not names.is_institution(text)
    return bool(names.is_department(text) or _OFFICE.fullmatch(text) or is_subject)


def _is_incidental(part: str, is_before: bool, name: str) -> bool:
    """True for a unit, a country, a year, an acronym, and the place of publication before a name."""
    if _is_unit(part):
        return True
    if names.is_institution(part):
        return False
    key = name_key(part)
    is_acronym = _ACRONYM.fullmatch(part) and len(key) <= len(name.split()) and key[0] == name_key(name)[0]
    is_year = re.fullmatch(r"\d{4}[\d .-]*", part) is not None
    is_school = names.is_corporate_body(part)
    return bool(is_before or is_acronym or is_year or is_school or key in name_key(name) or key in _countries())


def _unlisted(text: str, parts: list[tuple[int, int]], authority: Authority, own: University | None) -> Resolution:
    """Return a local entry for the text, without the units and places around its name."""
    pieces = [text[start:end].strip() for start, end in parts]
    named = [number for number, piece in enumerate(pieces) if names.is_institution(piece) and not _is_unit(piece)]
    if not named and _is_unit(pieces[0]):
        return Resolution(is_unit=True)
    listed = {found.university for number in named if (found := _look_up(pieces[number], authority, own))}
    codes = {entry.code for entry in listed if entry and not entry.code.startswith(LOCAL)}
    if len(codes) > 1 or (len(named) > 1 and _LIST_BREAK.search(text)):
        # Several universities are named.
        return Resolution(own) if own and own in listed else Resolution(candidates=tuple(sorted(codes)))
    first = last = named[0] if named else 0
    if first and _GENERIC_NAME.fullmatch(name_key(pieces[first])):
        first -= 1
    while last + 1 < len(parts) and (
        last < max(named, default=0) or not _is_incidental(pieces[last + 1], False, pieces[first])
    ):
        last += 1
    name = remove_padding(text[parts[first][0] : parts[last][1]].strip(" ."))
    name += ")" * (name.count("(") > name.count(")")) + "）" * (name.count("（") > name.count("）"))
    if HAN.search(name):
        name = names.split_institution(name)[0] or name
    if (match := _AFTER_NAME.search(fold(name))) and match.start():
        name = name[: match.start()]
    if not any(map(str.isalpha, name)):
        return Resolution()
    return _look_up(name, authority, own) or Resolution(local_entry(name), is_new=True)


@lru_cache(maxsize=4096)
def joint_grantors(text: str) -> list[str]:
    """Return the names in a text that lists the universities of a joint degree, or else the text alone.

    A semicolon separates any universities. A comma, a space or "and" may be inside a name, so they separate only
    universities of the shipped list.
    """
    if len(text) > MAX_LENGTH:
        return [text]
    for separator in (_LIST_BREAK, _POSSIBLE_LIST_BREAK):
        pieces = [piece.strip() for piece in separator.split(text.removesuffix("联合培养")) if piece.strip()]
        may_be_list = len(pieces) > 1 and all(map(names.is_institution, pieces))
        if may_be_list and not any(map(_INSTITUTE.search, pieces)) and not shipped_by_key(name_key(text)):
            found = [resolve(piece, Authority()) for piece in pieces]
            are_universities = all(
                (each.university and not each.is_new) or (separator is _LIST_BREAK and _UNIVERSITY.search(piece))
                for piece, each in zip(pieces, found, strict=True)
            )
            if are_universities and len({each.university for each in found} - {None}) > 1:
                return pieces
    return [text]


def amendment_for(text: str, found: Resolution) -> Amendment:
    """Return the amendment for a grantor's text. It has a value only if the text is a code, which needs a name."""
    if university := found.university:
        value = university.name if code_in(text) else ""
        return Amendment("grantor", value, university.code, by_operator=False)
    return Amendment("grantor", "", basis=UNIT if found.is_unit else None, by_operator=False)


def default_amendment(own: University | None) -> Amendment:
    """Return the amendment for the theses that name no grantor."""
    return Amendment("grantor", own.name if own else "", own.code if own else None, FROM_SOURCE, by_operator=False)


@lru_cache(maxsize=4096)
def shipped_amendment(text: str) -> Amendment:
    """Return the amendment that follows from the shipped list alone. The empty text stands for no grantor."""
    return amendment_for(text, resolve(text, Authority())) if text else default_amendment(None)
