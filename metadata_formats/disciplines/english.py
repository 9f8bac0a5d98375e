"""Matching English names of departments, programmes and degrees.

The last word of a name is its head, and the parts of a joint name may share it: "Civil and Environmental Engineering".
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import takewhile

from metadata_formats.disciplines.catalogues import Discipline, table_entries, tree
from metadata_formats.disciplines.matches import Match, Method, for_organism, joint_subjects

Words = tuple[str, ...]

_SMALL_UNIT = (
    r"depart?ment|dept|division|institute|cent(?:er|re)|laboratory(?! medicine)|section|group|unit|chair|discipline"
)
_LARGE_UNIT = r"school|faculty|college"
_PROGRAMME = r"program(?:me)?|major|speciali[sz]ation|concentration|field"
_UNIT = rf"(?:{_SMALL_UNIT}|{_LARGE_UNIT}|{_PROGRAMME})s?"
_DEGREE = r"(?:doctor(?:ate)?|master|bachelor)(?:'?s)?"
_ABBREVIATION = r"(?:ph ?d|d ?phil|m ?phil|ed ?d|sc ?d|[mb] ?(?:sc?|a|eng|ed|fa|a ?sc)|s ?[mb])"

_IS_UNIT = re.compile(rf"\b{_UNIT}\b", re.IGNORECASE)
_IS_PROGRAMME = re.compile(rf"\b(?:{_PROGRAMME})\b")
_IS_LARGE = re.compile(rf"\b(?:{_LARGE_UNIT})\b")
_INSTITUTION = re.compile(r"universit|institute of technology|polytechnic|\bacademy\b|\blibraries\b|\bpress\b")
# On its own, "London School of Economics" is an institution and no faculty.
_NAMED_SCHOOL = re.compile(
    r"(?!the |graduate |school|college|depart|dept|facul)[^.,:;]* (?:school|college|institute) of [^.,:;]*\.?"
)
_BREAK = re.compile(
    rf"[:;()\[\]]|\.(?: |$)| - |--|, (?=[0-9])|(?<=sciences)-"
    # A comma separates two names only before a unit or an institution: it also stands within joint names.
    rf"|,(?= (?:the )?(?:\w+ )?{_UNIT}\b| (?:[\w'-]+ ){{0,4}}universit)"
    r"|(?<=university),? (?!of)|(?<=technology), | (?:at|of) (?=(?:the )?university)"
)
_UNIT_BEFORE = re.compile(rf"^.*\b{_UNIT} (?:of|for|in|on) (?:the )?|^(?:depart?ment|dept) ")
_DEGREE_BEFORE = re.compile(
    rf"^.*\b(?:{_DEGREE}|{_ABBREVIATION})\b.*? in |^{_ABBREVIATION}\b,? ?"
    rf"|^(?:\w+ )?{_DEGREE} of (?:(?:philosophy|(?:applied )?sciences?|(?:fine )?arts?|research)\b(?! and),? ?)?"
)
_NOISE = re.compile(
    rf"\b(?:{_UNIT}|{_DEGREE}|{_ABBREVIATION}|the|theses|thesis|dissertations?|etds?|collection|doctoral|honou?rs"
    r"|(?:under|post)?graduate|interdepartmental|interdisciplinary|degree)\b"
)
_AND = re.compile(r",? and |, ?|/")
_GENERIC = {"science", "study", "research", "technology"}
_QUALIFIERS = {"applied", "general", "advanced", "pure", "theoretical", "experimental", "integrative"}
_SECOND_HEAD = re.compile("engineering|sciences?|studies|education|management|planning|design")
_LANGUAGE_AND_LITERATURE = re.compile("languages? and literatures?$")
_ADJECTIVE = re.compile("(?:al|[^s]ic|ar|ary|ive|civil)$")


@lru_cache(maxsize=256)
def words_of(text: str) -> Words:
    """The key of a name: its words in the singular, without "and"."""
    found = re.findall("[a-z]+", text.lower().replace("bio-", "bio"))
    return tuple(re.sub("ies$", "y", word).removesuffix("s") for word in found if word not in ("and", "s"))


@cache
def _table(column: str) -> dict[Words, Discipline | None]:
    return {words_of(entry): each for entry, each in table_entries("discipline-words-en", column)}


@cache
def _names() -> dict[Words, Discipline | None]:
    # Professional degrees are a Chinese institution, which an English name is no evidence of.
    # Of two with one name, the first level of 2011 is taken: 0401 for Education, 1305 for Design.
    academic = [each for each in reversed(tree().values()) if len(each.code) <= 4 and not each.professional]
    official = {words_of(each.english): each for each in sorted(academic, key=lambda each: not each.is_category)}
    words = {words: each for column in ("heads", "fields") for words, each in _table(column).items() if each}
    return {**official, **words, **_table("names")}


def is_listed(words: Words) -> bool:
    return words in _names()


def listed(words: Words) -> Discipline | None:
    return _names().get(words)


def english_names() -> Iterator[tuple[str, Discipline]]:
    return ((" ".join(words), each) for words, each in _names().items() if each)


def _shortened(words: Words) -> Iterator[Words]:
    yield words
    while words and words[-1] in _GENERIC:
        yield (words := words[:-1])


def _named(words: Words) -> Words | None:
    """The listed name that is left without qualifiers and generic endings, if any."""
    unqualified = words[1:] if words and words[0] in _QUALIFIERS else ()
    forms = (*_shortened(words), *_shortened(unqualified))
    return next((form for form in forms if form in _names()), None)


def _by_words(words: Words) -> Discipline | None:
    fields, heads = _table("fields"), _table("heads")
    runs = (words[start:end] for start in range(len(words)) for end in range(len(words), start, -1))
    if field := next((run for run in runs if run in fields), None):
        return fields[field]
    # In "Sociology of Health" the head comes first.
    words = tuple(takewhile(lambda word: word not in ("of", "in", "for", "with"), words))
    endings = (form[start:] for form in _shortened(words) for start in range(len(form)))
    return next((heads[ending] for ending in endings if ending in heads), None)


def _one(name: str, guess: bool) -> list[Match]:
    words = words_of(name)
    if known := _named(words):
        return [Match(each, Method.ENGLISH, name)] if (each := _names()[known]) else []
    each = _by_words(words) if guess else None
    return [Match(for_organism(each.first_level, name), Method.WORD, name)] if each else []


def _shares(part: str, head: str) -> bool:
    """Both halves of "Science and Mathematics Education" are education, but "Physics and Earth Science" are two."""
    return head == "education" or words_of(f"{part} {head}") in _names() or _ADJECTIVE.search(part) is not None


def _conjuncts(parts: list[str], guess: bool) -> Iterator[list[Match]]:
    *others, last = parts
    modifier, _, head = last.rpartition(" ")
    for part in others:
        yield (_one(f"{part} {head}", guess) if modifier and _shares(part, head) else []) or _one(part, guess)
    # In "Nuclear Science and Engineering" the last word is a second head, and no subject.
    if modifier or not _SECOND_HEAD.fullmatch(head):
        yield _one(last, guess)


def _subject(text: str, guess: bool) -> list[Match]:
    parts = [part.strip() for part in _AND.split(text) if words_of(part)]
    if len(parts) < 2 or _named(words_of(text)) or _LANGUAGE_AND_LITERATURE.search(text):
        return _one(text, guess)
    # Indexes put the head first: "Engineering, Mechanical".
    if len(parts) == 2 and " and " not in text and words_of(inverted := f"{parts[1]} {parts[0]}") in _names():
        return _one(inverted, guess)
    found = list(_conjuncts(parts, guess))
    # One known subject among several unknown ones is unlikely to be the thesis's.
    enough = 2 * sum(map(bool, found)) >= len(found) if guess else all(found)
    return joint_subjects([match for each in found for match in each]) if enough else []


def _rank(segment: str) -> int:
    """Sort key: a programme is more specific than a department, and that than a faculty."""
    return 0 if _IS_PROGRAMME.search(segment) else 2 if _IS_LARGE.search(segment) else 1


def _segments(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    text = re.sub(r"\b(dept|ph|sc|ed|[a-z])\. ?", r"\1 ", text.lower().replace("&", " and "))
    text = re.sub(rf" and (?:the )?{_UNIT} of ", " and ", text)
    return [" ".join(segment.split()) for segment in _BREAK.split(text)]


def _narrows(found: list[Match], further: list[Match]) -> bool:
    """True if `further` is within `found`: "Biology: Botany", "Medical Sciences - Biomedical Engineering"."""
    if all(match.discipline.is_category for match in found):
        return not any(match.discipline.is_category or match.is_guess or match.joint for match in further)
    return all(any(match.discipline.contains(each.discipline) for match in found) for each in further)


def is_unit(text: str) -> bool:
    return _IS_UNIT.search(text) is not None


def read(text: str, *, guess: bool = True, only_units: bool = False) -> list[Match]:
    """The disciplines of the most specific part of a text. Without `guess`, only listed names count."""
    if only_units and _NAMED_SCHOOL.fullmatch(lower := text.lower()) and not _INSTITUTION.search(lower):
        return []
    found: list[Match] = []
    for segment in sorted(_segments(re.sub("[–—]", " - ", text)), key=_rank):
        before_unit = _UNIT_BEFORE.match(segment)
        subject = segment[before_unit.end() :] if before_unit else segment
        if _INSTITUTION.search(subject) or (only_units and not is_unit(segment)):
            continue
        subject = " ".join(_NOISE.sub("", _DEGREE_BEFORE.sub("", subject)).split())
        matches = _subject(subject.removeprefix("and ").removeprefix("in "), guess)
        if matches and (not found or _narrows(found, matches)):
            found = matches
    return found
