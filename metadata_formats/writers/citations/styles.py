"""References for a reader to copy, in the styles GB/T 7714-2015 and APA 7."""

from datetime import date
from typing import NamedTuple
from urllib.parse import quote

from metadata_formats.writers.citations.work import Work
from metadata_formats.writers.name_parts import Name

_GBT_AUTHORS, _APA_AUTHORS = 3, 20
_PARTS_OF_A_HOST = ("article", "chapter", "conference paper")


class Reference(NamedTuple):
    """A reference in three parts, of which the middle one is set in italics."""

    before: str
    italic: str = ""
    after: str = ""

    def __str__(self) -> str:
        return "".join(self)


def _stop(text: str) -> str:
    """Return the full stop that ends this part of a reference, unless it has an end already."""
    return "" if text.endswith((".", "?", "!", "。", "？", "！")) else "."


def _sentences(*parts: str) -> str:
    return " ".join(part + _stop(part) for part in parts if part)


def _title(work: Work) -> str:
    return work.title or ("[无题名]" if work.chinese else "[Untitled]")


def _gbt_name(name: Name) -> str:
    """Write a name by 8.1.1: the surname in capitals, then initials with no stops. A given name in pinyin stays."""
    if name.is_body or name.is_cjk:
        return name.family
    given = [name.given.capitalize()] if name.is_pinyin else [part.replace("-", " ") for part in name.initials("")]
    return " ".join([name.family.upper(), *given]) + (f", {name.suffix.rstrip('.')}" if name.suffix else "")


def _gbt_imprint(work: Work, is_online: bool) -> str:
    """Write the place, the publisher and the year. An online work may leave out those that are unknown (8.4)."""
    year = f"[{work.year}]" if work.is_estimated else work.year
    body = work.university or work.publisher
    if work.type.name == "article" and work.container:
        return ", ".join(filter(None, (work.container, "" if work.year in work.container else year)))
    if is_online:
        return ", ".join(filter(None, (body, year)))
    no_place, no_body, no_year = ("出版地不详", "出版者不详", "日期不详") if work.chinese else ("S.l.", "s.n.", "n.d.")
    imprint = f"[{no_place}]: {body}" if body else f"[{no_place}: {no_body}]"
    return f"{imprint}, {year or f'[{no_year}]'}"


def gbt7714(work: Work, today: date) -> Reference:
    """Return the reference in the numbered system. `today` is the day on which an online work is cited."""
    names = list(map(_gbt_name, work.authors[:_GBT_AUTHORS]))
    if len(work.authors) > _GBT_AUTHORS:
        names.append("等" if work.authors[0].is_cjk else "et al")
    is_online = bool(work.url or work.doi)
    title = f"{_title(work).removesuffix('.')}[{work.type.gbt7714}{'/OL' if is_online else ''}]"
    if work.container and work.type.name in _PARTS_OF_A_HOST[1:]:
        title += f"//{work.container}"
    imprint = _gbt_imprint(work, is_online) + (f"[{today.isoformat()}]" if is_online else "")
    doi = f"DOI:{work.doi}" if work.doi and work.doi not in work.url else ""
    return Reference(_sentences(", ".join(names), title, imprint, work.url, doi))


def _apa_name(name: Name) -> str:
    given = " ".join(filter(None, (*name.initials("."), name.particle)))
    return ", ".join(filter(None, (name.family, given, name.suffix)))


def _apa_authors(authors: list[Name]) -> str:
    names = list(map(_apa_name, authors))
    if len(names) > _APA_AUTHORS:
        return f"{', '.join(names[: _APA_AUTHORS - 1])}, . . . {names[-1]}"
    if len(names) == 1 or all(author.is_cjk for author in authors):
        return ", ".join(names)
    comma = "" if len(names) == 2 and authors[0].is_body else ","
    return f"{', '.join(names[:-1])}{comma} & {names[-1]}"


def apa(work: Work) -> Reference:
    """Return the reference. The title keeps its capitals, since a program cannot tell which words are names."""
    year = f"(ca. {work.year})." if work.is_estimated else f"({work.year or 'n.d.'})."
    label = ", ".join(filter(None, (work.genre, work.university))) if work.genre else ""
    label = label or (("数据集" if work.chinese else "Data set") if work.type.name == "dataset" else "")
    title = _title(work).removesuffix(".") if label else _title(work)
    end_of_title = f" [{label}]." if label else _stop(title)
    # Without an author, the title takes the author's place.
    before = f"{_sentences(_apa_authors(work.authors))} {year} " if work.authors else ""
    end_of_title += "" if work.authors else f" {year}"
    address = f"https://doi.org/{quote(work.doi, safe='/:;()')}" if work.doi else work.url
    address = f" {address}" if address else ""
    # A thesis names its university in the brackets. Its publisher, if any, is a repository.
    publisher = "" if work.university or not work.publisher else f" {_sentences(work.publisher)}"
    if work.type.name not in _PARTS_OF_A_HOST:
        reference = Reference(before, title, end_of_title + publisher + address)
        # Chinese is not set in italics.
        return Reference(str(reference)) if work.chinese else reference
    before += title + end_of_title
    if not work.container:
        return Reference(before + publisher + address)
    if work.type.name == "article":
        return Reference(f"{before} ", work.container, _stop(work.container) + address)
    return Reference(f"{before} In ", work.container, _stop(work.container) + publisher + address)
