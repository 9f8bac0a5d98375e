"""Matching names of programmes, degrees and departments in French, Spanish, Portuguese, Italian and German.

A Romance name begins with its head: "Direito Ambiental". A German one ends with it, often inside a compound:
"Umweltrecht". The commonest Dutch, Nordic and Czech names are read as German ones are.
"""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.disciplines import english
from metadata_formats.disciplines.catalogues import Discipline, table_entries
from metadata_formats.disciplines.english import Words
from metadata_formats.disciplines.inference.words import stem
from metadata_formats.disciplines.matches import Match, Method, deepest, for_organism, joint_subjects

_PROGRAMME = (
    r"mestr(?:e|a|ado)|doutor(?:a|ado|amento)?|licenciad[oa]|licenciatura|bacharel(?:ado)?|graduacao"
    r"|maestr(?:ia|o|a)|magister|doctorado|doctora|posgrado|postgrado|carrera|especialidad|especialista|especializacion"
    r"|escuela (?:academico )?profesional|curso(?! del? l)|doctorat|docteur|maitrise|licence|laurea|dottorato"
)
_DEPARTMENT = r"departamento?|departement|dipartimento|dpto\.?|seccao|catedra"
_FACULTY = r"facultad|facultat|faculdade|faculte|facolta|escuela|escola|ecole|ufr"
_KIND = r"(?: (?:integrado|profissional|academico|universitario|magistrale|di ricerca|doctorale|tecnica superior)){0,2}"
_OF = r"(?: (?:de la|de las|de los|de|del|des|du|da|do|das|dos|di|em|en|in|es) | (?:de l|d)')"
# Each introduces a name. They are in the order of how much that name says about one thesis.
_MARKERS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"\b(?:(?:{_PROGRAMME}){_KIND}(?:{_OF}| ?: ?)|de (?:mestrado|doutoramento){_KIND}[.,] "
        rf"|(?:master|doctor|grado){_KIND} e[mn] |titulo (?:\w+ )?de:? "
        r"|(?:\w*studiengang|studienfach|studienrichtung|specialite|mention):? )",
        rf"\b(?:(?:{_DEPARTMENT}){_OF}|(?:lehrstuhl|abteilung|seminar|klinik|department|professur) fur "
        r"|(?:fachgebiet|fachrichtung|vakgroep|katedra) |institutionen for |institutt for )",
        rf"\b(?:(?:instituto?|laboratoire){_OF}|institut fur )",
        rf"\b(?:(?:{_FACULTY}){_KIND}{_OF}|(?:fakultat|fachbereich|faculteit|fakulta) (?:fur |der )?(?:\d+ (?:- )?)?"
        r"|(?=\w+ische fakultat|(?:\w+liche|\w+icka) fakult))",
    )
)
PROGRAMME, DEPARTMENT, INSTITUTE, FACULTY = range(4)
_END_OF_NAME = re.compile(
    r"[.:;()\[\]/|]| -|--|, (?!\w+ (?:et|y|e|und) )| (?:pel[ao]|na|no|por|par|para|como|an der|perfil|ramo|con) "
    r"|(?: (?:de la|de|da|do|der|des|a|ao))? (?:l')?(?:univ|facul|fakult|instituto|apresentad|presente|soutenue)"
)
_BREAK = re.compile(r"[.:;()\[\]/|]| - |--")
_AND = re.compile(r",| (?:et|y|e|und|och|og) |&")
# As in "Deutsches und Europäisches Recht" and "Hoch- und Ingenieurbau".
_GERMAN_MODIFIER = re.compile(r"\w+(?:sche[s]?|liche[s]?|ales|-)")
_INSTITUTION = re.compile(r"univer[sz]i|hochschule|politecnic|polytechni|superior|superieur|nacional|national|skola")
_STOP_WORD = re.compile("de[ils]?|della?|d[aeo]s?|d[iu]?|l|l[aeo]s?|el|e[mnt]?|in|y|a|und|fur|der|die")
_GENERIC = frozenset(("science", "ciencia", "scienze", "etude", "estudio", "estudo"))
_PROFESSIONS = {"ingeniero": "ingenieria", "ingeniera": "ingenieria", "engenheiro": "engenharia"}
# Alone they name a discipline, but "Gestão de Resíduos" is no business studies.
_VAGUE_HEADS = frozenset((("gestao",), ("art",), ("arte",)))
# These change the discipline of the word that follows: geophysics is not physics.
_LEARNED_PREFIX = re.compile("geo|bio|astro|neuro|phyto|f[iy]to|hydro|pal[ae]+o")
_MIN_COMPOUND_HEAD = 5
_MAX_NAME_LENGTH = 120


class Name(NamedTuple):
    rank: int
    """`PROGRAMME`, `DEPARTMENT`, `INSTITUTE` or `FACULTY`."""
    text: str


@cache
def _plain_letters() -> dict[int, str]:
    letters = (chr(code) for code in range(0x41, 0x250) if chr(code).isalpha())
    plain = {letter: unicodedata.normalize("NFD", letter)[0].lower() for letter in letters}
    return str.maketrans(plain | dict(zip("øØ’´–—", "oo''--", strict=True)))


def _plain(text: str) -> str:
    """Lower case without accents. Every character keeps its position."""
    return text.translate(_plain_letters())


@lru_cache(maxsize=256)
def _words(text: str) -> Words:
    words = (word for word in re.findall("[a-zß]+", text) if not _STOP_WORD.fullmatch(word))
    return tuple(_PROFESSIONS.get(word) or word.removesuffix("s") for word in words)


@cache
def _table(*columns: str) -> dict[Words, Discipline | None]:
    entries = (entry for column in columns for entry in table_entries("discipline-words-european", column))
    return {_words(name): discipline for name, discipline in entries}


def _head_first() -> dict[Words, Discipline | None]:
    return _table("it", "fr", "es", "pt")


def _head_last() -> dict[Words, Discipline | None]:
    return _table("other", "de")


def _names() -> dict[Words, Discipline | None]:
    return _table("other", "it", "de", "fr", "es", "pt")


def _forms(words: Words) -> tuple[Words, ...]:
    return (words, words[1:]) if len(words) > 1 and words[0] in _GENERIC else (words,)


def _listed(words: Words) -> Words | None:
    return next((form for form in _forms(words) if form in _names()), None)


def _cognate_key(word: str) -> str:
    """One spelling for geophysics, Geophysik and geofyzika. The second pass drops a respelt ending."""
    return stem(stem(word))


@cache
def _learned_compounds() -> dict[str, Discipline]:
    """The listed one-word names that have a learned prefix, in any language, by cognate key."""
    names = [*((" ".join(words), found) for words, found in _names().items()), *english.english_names()]
    return {
        _cognate_key(name): found for name, found in names if found and name.isalpha() and _LEARNED_PREFIX.match(name)
    }


def _by_head(words: Words) -> Discipline | None:
    starts = (form[:end] for form in _forms(words) for end in range(len(form), 0, -1))
    if start := next((start for start in starts if start in _head_first() and start not in _VAGUE_HEADS), None):
        return _head_first()[start]
    last = words[-1] if words else ""
    endings = [words[start:] for start in range(len(words))]
    is_listed = any(ending in _head_last() for ending in endings)
    if not is_listed and _LEARNED_PREFIX.match(last) and (compound := _learned_compounds().get(_cognate_key(last))):
        return compound
    endings += [(last[start:],) for start in range(1, len(last) - _MIN_COMPOUND_HEAD + 1)]
    return next((_head_last()[ending] for ending in endings if ending in _head_last()), None)


def _one(name: str, guess: bool) -> list[Match]:
    words = _words(_plain(name))
    if listed := _listed(words):
        return [Match(found, Method.EUROPEAN, name)] if (found := _names()[listed]) else []
    found = _by_head(words) if guess else None
    return [Match(for_organism(found.first_level, _plain(name)), Method.WORD, name)] if found else []


def _subject(name: str, guess: bool) -> list[Match]:
    parts = [part.strip() for part in _AND.split(name) if part.strip()]
    if len(parts) < 2 or _listed(_words(_plain(name))):
        return _one(name, guess)
    if _GERMAN_MODIFIER.fullmatch(parts[0]):
        return [match._replace(words=name) for match in _one(parts[-1], guess)]
    # The parts of "Engenharia Mecânica e Industrial" share the first word.
    head, has_modifier, _ = parts[0].partition(" ")
    found = [[] if _words(_plain(parts[0])) in _VAGUE_HEADS else _one(parts[0], guess)]
    found += [(_one(f"{head} {part}", False) if has_modifier else []) or _one(part, guess) for part in parts[1:]]
    if not (found[0] if guess else all(found)):
        return []
    matches = [match for each in found for match in each]
    return joint_subjects(deepest(matches))


def _leading(found: list[Match]) -> list[Match]:
    """A programme's first subject is its discipline: "Informatique et communication"."""
    return [match._replace(joint=False) for match in found[:1]]


@lru_cache(maxsize=8192)
def names_in(text: str) -> tuple[Name, ...]:
    """The names that follow words such as "Mestre em" or "Institut für", the most specific first."""
    text = " ".join(text.split())
    plain, found = _plain(text), []
    for rank, marker in enumerate(_MARKERS):
        for match in marker.finditer(plain):
            end = _END_OF_NAME.search(plain, match.end())
            if name := text[match.end() : end.start() if end else None][:_MAX_NAME_LENGTH].strip():
                found.append(Name(rank, name))
    return tuple(found)


@lru_cache(maxsize=8192)
def read_name(name: Name) -> tuple[Match, ...]:
    """The disciplines of one name. A faculty of several subjects says too little about any one thesis."""
    found = _subject(name.text, guess=True) or english.read(name.text, guess=False)
    is_vague = name.rank == FACULTY and (len(found) > 1 or not _subject(name.text, guess=False))
    if name.rank == PROGRAMME:
        return tuple(_leading(found))
    return () if is_vague else tuple(found)


def read_units(text: str) -> list[Match]:
    """The disciplines of the most specific programme or unit that a text names."""
    found: tuple[Match, ...] = ()
    for name in names_in(text):
        matches = read_name(name)
        if matches and (not found or found[0].discipline.contains(matches[0].discipline)):
            found = matches
        if found and not found[0].discipline.is_category:
            break
    return list(found)


def read_bare(text: str, *, guess: bool) -> list[Match]:
    """The disciplines of the first part of a text that names any, with no word for a degree or a unit before it."""
    if guess and "/" in text:
        # A programme and a field within it may differ: "Aplikovaná informatika/Informační management".
        subjects = joint_subjects([match for part in text.split("/") for match in read_bare(part, guess=True)])
        if len(subjects) > 1:
            return subjects
    for part in _BREAK.split(text):
        words = _words(plain := _plain(part))
        # "Communication Disorders" begins with a French word, but is English.
        is_english = part.isascii() and english.is_listed(words[:1]) and len(words) >= len(plain.split())
        if not _INSTITUTION.search(plain) and (found := _subject(part.strip(), guess and not is_english)):
            return _leading(found) if guess else found
    return []
