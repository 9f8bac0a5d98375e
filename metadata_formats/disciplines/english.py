"""Reading English names of departments, programmes and degrees.

An English name ends with its head too, and a joint name shares it: "Civil and Environmental Engineering".
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import takewhile

from metadata_formats.disciplines.catalogue import Discipline, tree
from metadata_formats.disciplines.matches import Match, Rule, deepest
from metadata_formats.disciplines.names import listed

Words = tuple[str, ...]

MOST_JOINED = 3
"""A name that joins more first levels than this says too little about any one thesis."""

_SMALL_UNIT = r"depart?ment|dept|division|institute|cent(?:er|re)|laboratory|section|group|unit|chair|discipline"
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
    rf"[:;()\[\]]|\.(?: |$)| [-–—] |--|[–—]|,(?= (?:the )?(?:\w+ )?(?:{_UNIT}|universit\w+)\b)|, (?=[0-9])"
    rf"|(?<=university),? (?!of)|(?<=technology), | (?:at|of) (?=(?:the )?university)|(?<=sciences)-"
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
_GENERIC = {"science", "study", "research"}
_QUALIFIERS = {"applied", "general", "advanced", "pure", "theoretical", "experimental", "integrative"}
_SHARED_HEADS = {"engineering", "science", "study", "education", "management", "planning", "economic", "design"}


def _words(text: str) -> Words:
    found = re.findall("[a-z]+", text.lower().replace("bio-", "bio"))
    return tuple(re.sub("ies$", "y", word).removesuffix("s") for word in found if word != "and")


@cache
def _table(column: str) -> dict[Words, Discipline | None]:
    return {_words(entry): each for entry, each in listed("discipline-words-en", column)}


@cache
def _names() -> dict[Words, Discipline | None]:
    # Professional degrees are a Chinese institution, which an English name is no evidence of.
    academic = (each for each in tree().values() if each.english and not each.professional)
    official = {
        _words(each.english): each for each in sorted(academic, key=lambda e: (not e.is_category, e.code < "14"))
    }
    words = {words: each for column in ("heads", "fields") for words, each in _table(column).items() if each}
    return {**official, **words, **_table("names")}


def every_name() -> Iterator[tuple[str, Discipline]]:
    return ((" ".join(words), each) for words, each in _names().items() if each)


def _shortened(words: Words) -> Iterator[Words]:
    yield words
    while words and words[-1] in _GENERIC:
        yield (words := words[:-1])


def _named(words: Words) -> Words | None:
    """The listed name that the words come to."""
    forms = (
        form for start in (words, words[1:] if words and words[0] in _QUALIFIERS else ()) for form in _shortened(start)
    )
    return next((form for form in forms if form in _names()), None)


def _by_words(words: Words) -> tuple[Words, Discipline | None]:
    fields, heads = _table("fields"), _table("heads")
    runs = (words[start:end] for start in range(len(words)) for end in range(len(words), start, -1))
    if field := next((run for run in runs if run in fields), None):
        return field, fields[field]
    # In "Sociology of Education" the head comes first.
    words = tuple(takewhile(lambda word: word not in ("of", "in", "for", "with"), words))
    endings = (form[start:] for form in _shortened(words) for start in range(len(form)))
    return next(((ending, heads[ending]) for ending in endings if ending in heads), ((), None))


def _one(words: Words, guess: bool) -> list[Match]:
    if name := _named(words):
        return [Match(each, Rule.ENGLISH, " ".join(words))] if (each := _names()[name]) else []
    deciding, each = _by_words(words) if guess else ((), None)
    return [Match(each.first_level, Rule.WORD, " ".join(deciding))] if each else []


def _is_adjective(word: str) -> bool:
    return word.endswith(("al", "ic", "ar", "ary", "ive")) and not _table("heads").get((word,))


def _subject(text: str, guess: bool) -> list[Match]:
    if _named(whole := _words(text)):
        return _one(whole, guess)
    parts = [words for words in map(_words, _AND.split(text)) if words]
    if not parts:
        return []
    last, found = parts[-1], []
    shared = last[-1:] if len(last) > 1 else ()
    for part in parts[:-1]:
        # "Science and Mathematics Education" is education; "Chemistry and Chemical Engineering" is two subjects.
        shares = shared and (shared == ("education",) or _named(part + shared) or _is_adjective(part[-1]))
        found.append((shares and _one(part + shared, guess)) or _one(part, guess))
    # In "Nuclear Science and Engineering" the last word is a second head, and no subject.
    if len(parts) == 1 or len(last) > 1 or last[0] not in _SHARED_HEADS:
        found.append(_one(last, guess))
    elif _named(second := parts[-2][:-1] + last) and parts[-2][-1] in _GENERIC and len(second) > 1:
        found.append(_one(second, guess))
    if not guess and not all(found):
        return []
    # A thesis of a joint department may belong to either subject, so nothing deeper is known of it.
    joined = deepest(match.at_first_level() if len(parts) > 1 else match for each in found for match in each)
    joined = [match for match in joined if not match.discipline.is_category] or (joined if all(found) else [])
    return joined if len(joined) <= MOST_JOINED else []


def _rank(segment: str) -> int:
    """A programme says more than its department, and that more than its faculty."""
    return 0 if _IS_PROGRAMME.search(segment) else 2 if _IS_LARGE.search(segment) else 1


def _segments(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    text = re.sub(r"\b(dept|ph|sc|ed|[a-z])\. ?", r"\1 ", text.lower().replace("&", " and "))
    return [" ".join(segment.split()) for segment in _BREAK.split(text)]


def is_unit(text: str) -> bool:
    return _IS_UNIT.search(text) is not None


def read(text: str, *, guess: bool = True, only_units: bool = False) -> list[Match]:
    """The disciplines of the most telling part of a text. Without `guess`, only listed names count."""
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
        if not found or (len(matches) == len(found) == 1 and found[0].discipline.holds(matches[0].discipline)):
            found = matches
    return found
