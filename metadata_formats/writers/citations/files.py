"""Writes works for reference managers: RIS, BibTeX and CSL-JSON. Each writer streams."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from urllib.parse import quote

import msgspec

from metadata_formats.added_words import ESTIMATED_NOTE, ESTIMATED_NOTE_IN_ENGLISH, label_of
from metadata_formats.writers.citations.work import Work
from metadata_formats.writers.name_parts import Name

#: A work, with the identifier of its record if it has one.
Entry = tuple[str | None, Work]

# BibTeX counts a brace even after a backslash, so braces are written as words.
_LATEX = (
    {sign: f"\\{sign}" for sign in "&%$#_"}
    | {"\\": r"\textbackslash{}", "{": r"\textbraceleft{}", "}": r"\textbraceright{}", "|": r"\textbar{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}"}
)
# A special sign, or the first of two signs that LaTeX would join into a dash or a quotation mark.
_SPECIAL = re.compile(rf"[{re.escape(''.join(_LATEX))}]|-(?=-)|[`!?](?=`)|'(?=')")
_UNSAFE_IN_ADDRESS = re.compile(r"[{}\\\s]")
_AND = re.compile(r"(?:^| )and(?: |$)", re.IGNORECASE)
_ANY_LEVEL = {False: "Academic thesis", True: "毕业论文"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_OF = {f"{number:02}": name for number, name in enumerate(_MONTHS, 1)}


def _notes(work: Work, with_degree: bool) -> list[str]:
    """Return the facts for which the format has no field."""
    notes = [label_of("securityClassification", work.chinese) + level for level in work.secrecy]
    if with_degree and work.degree:
        notes.append(("学位：" if work.chinese else "Degree: ") + work.degree)
    if work.is_estimated:
        notes.append(ESTIMATED_NOTE if work.chinese else ESTIMATED_NOTE_IN_ENGLISH)
    return notes


def _keyed(entries: Iterable[Entry]) -> Iterator[tuple[str, Work]]:
    """Give each work a unique key, such as doe2020-1f3a9c.

    The digest keeps it the same in every download, and different from the keys of other downloads.
    """
    seen: Counter[str] = Counter()
    for identifier, work in entries:
        family = unicodedata.normalize("NFKD", work.authors[0].family).lower() if work.authors else ""
        word = re.sub("[^a-z]", "", family)[:20] or work.type.name.partition(" ")[0]
        key = f"{word}{work.year}-{hashlib.sha256((identifier or work.title).encode()).hexdigest()[:6]}"
        seen[key] += 1
        yield (key if seen[key] == 1 else f"{key}-{seen[key]}"), work


def _ris_name(name: Name) -> str:
    # A comma at the end tells EndNote not to invert the name of a body.
    return f"{name.family}," if name.is_body and " " in name.family and "," not in name.family else name.inverted


def _ris_fields(work: Work) -> Iterator[tuple[str, str]]:
    """Yield the tags as EndNote and Zotero use them. For a thesis, A3 is the advisor and VL the degree."""
    is_thesis = bool(work.genre)
    yield from (("TY", work.type.ris), ("TI", work.title))
    yield from (("TT", title) for title in work.other_titles)
    yield from (("AU", _ris_name(name)) for name in work.authors)
    yield from (("A3", _ris_name(name)) for name in work.advisors if is_thesis)
    yield from (("PY", work.year), ("DA", "/".join(work.date) if work.date[1:] else ""))
    if is_thesis:
        yield from (("M3", work.genre), ("VL", work.degree), ("PB", work.university), ("T2", work.department))
    else:
        yield from (("T2", work.container), ("PB", work.publisher))
    yield from (("SP", work.pages), ("AB", work.abstract))
    yield from (("KW", keyword) for keyword in work.keywords)
    yield from (("LA", work.language), ("DO", work.doi), ("UR", work.url))
    yield from (("L1", file.url) for file in work.access.files)
    yield from (("N1", note) for note in _notes(work, with_degree=True))


def write_ris(entries: Iterable[Entry]) -> Iterator[bytes]:
    for _, work in entries:
        lines = "".join(f"{tag}  - {text}\r\n" for tag, text in _ris_fields(work) if text)
        yield f"{lines}ER  - \r\n\r\n".encode()


def _latex(text: str) -> str:
    return _SPECIAL.sub(lambda sign: _LATEX.get(sign[0], sign[0] + "{}"), text)


def _bibtex_name(name: Name) -> str:
    if not name.given:
        return f"{{{_latex(name.inverted)}}}"
    parts = filter(None, (name.family, name.suffix, name.given))
    return ", ".join(f"{{{_latex(part)}}}" if _AND.search(part) else _latex(part) for part in parts)


def _verbatim(address: str) -> str:
    return _UNSAFE_IN_ADDRESS.sub(lambda sign: quote(sign[0]), address)


def _bibtex_fields(work: Work) -> dict[str, str]:
    publisher = "institution" if work.type.name == "report" else "publisher"
    texts = {
        # A bare "Thesis" would be read as leaving the level to the entry's type.
        "type": work.genre if work.level or not work.genre else _ANY_LEVEL[work.chinese],
        "school": work.university,
        publisher: "" if work.university else work.publisher,
        "journal" if work.type.name == "article" else "booktitle": work.container,
        "year": work.year,
        "date": "-".join(work.date) if work.date[2:] else "",
        "pagetotal" if work.pages.isdecimal() else "pages": work.pages,
        "language": work.language,
        "keywords": "; ".join(work.keywords),
        "abstract": work.abstract,
        "note": "; ".join(_notes(work, with_degree=False)),
        "degree": work.degree,
    }
    return {
        "author": " and ".join(map(_bibtex_name, work.authors)),
        # The second pair of braces keeps the capitals.
        "title": f"{{{_latex(work.title)}}}" if work.title else "",
        "advisor": " and ".join(map(_bibtex_name, work.advisors)),
        **{name: _latex(text) for name, text in texts.items()},
        "doi": _verbatim(work.doi),
        "url": _verbatim(work.url),
    }


def write_bibtex(entries: Iterable[Entry]) -> Iterator[bytes]:
    """BibTeX has two types of thesis. For any other, the field `type` replaces the words "Master's thesis"."""
    for key, work in _keyed(entries):
        kind = "phdthesis" if work.genre and work.level == "doctoral" else work.type.bibtex
        fields = [f"  {name} = {{{text}}}" for name, text in _bibtex_fields(work).items() if text]
        fields += (f"  month = {_MONTH_OF[month]}" for month in work.date[1:2] if month in _MONTH_OF)
        yield "@{}{{{},\n{}\n}}\n\n".format(kind, key, ",\n".join(fields)).encode()


def _csl_name(name: Name) -> dict[str, str]:
    if not name.given:
        return {"literal": name.inverted}
    given = name.given.removesuffix(name.particle).strip()
    parts = {"family": name.family, "given": given, "dropping-particle": name.particle, "suffix": name.suffix}
    return {part: text for part, text in parts.items() if text}


def _csl_item(key: str, work: Work) -> dict[str, object]:
    issued = {"date-parts": [list(map(int, work.date))], **({"circa": True} if work.is_estimated else {})}
    item = {
        "id": key,
        "type": work.type.csl,
        "title": work.title,
        "author": list(map(_csl_name, work.authors)),
        # CSL has no variable for an advisor.
        "contributor": list(map(_csl_name, work.advisors)),
        "issued": issued if work.date else None,
        "genre": work.genre,
        "publisher": work.university or work.publisher,
        "container-title": work.container,
        "number-of-pages" if work.pages.isdecimal() else "page": work.pages,
        "language": work.language,
        "abstract": work.abstract,
        "keyword": ", ".join(work.keywords),
        "note": "\n".join(_notes(work, with_degree=True)),
        "DOI": work.doi,
        "URL": work.url,
    }
    return {name: value for name, value in item.items() if value}


def write_csl_json(entries: Iterable[Entry]) -> Iterator[bytes]:
    yield b"["
    for number, (key, work) in enumerate(_keyed(entries)):
        yield (b",\n" if number else b"\n") + msgspec.json.encode(_csl_item(key, work))
    yield b"\n]\n"
