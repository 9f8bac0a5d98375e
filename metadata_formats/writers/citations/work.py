"""The facts by which a work is cited, taken from its record once for all citation formats."""

import re
from functools import cache
from typing import NamedTuple
from urllib.parse import unquote

from metadata_formats.access import Access, access_of
from metadata_formats.added_words import english_word, is_chinese
from metadata_formats.degrees import levels
from metadata_formats.normalisers.languages import language_tag
from metadata_formats.record import ESTIMATED_DATE, Record, is_thesis, main_date
from metadata_formats.vocabularies import table
from metadata_formats.writers.name_parts import Name, split_name

_DAY = re.compile(r"(?<![\d-])(?!0000)([0-9]{4})(?!\d)(?:-([0-9]{2})(?!\d)(?:-([0-9]{2}))?)?")
_DOI = re.compile(r"(?:(https?://(?:dx\.)?doi\.org/)|(?:info:)?doi[:/] ?)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_CLASSIFICATIONS = ("CLC", "DDC", "LCC", "UDC", "LASC", "FDC")
# Reference managers keep the kind of paper in the field of the degree.
_PAPER = re.compile("th[eè]s|diss|[论論]文", re.IGNORECASE)
_ADDRESS = re.compile(r"https?://\S+", re.IGNORECASE)


class WorkType(NamedTuple):
    name: str
    pattern: str
    ris: str
    bibtex: str
    csl: str
    gbt7714: str
    schema_org: str


class Work(NamedTuple):
    """Each text is on one line, and is empty if the record lacks it."""

    type: WorkType
    #: True if the words that we add are to be Chinese.
    chinese: bool
    title: str
    other_titles: list[str]
    authors: list[Name]
    advisors: list[Name]
    #: The year, the month and the day, as far as they are known.
    date: tuple[str, ...]
    is_estimated: bool
    level: str
    degree: str
    university: str
    department: str
    publisher: str
    #: The journal or the book that holds it.
    container: str
    pages: str
    abstract: str
    keywords: list[str]
    #: A tag of BCP 47.
    language: str
    doi: str
    #: The landing page, or else the full text.
    url: str
    access: Access
    #: Its secrecy levels, which a converted file must keep.
    secrecy: list[str]

    @property
    def year(self) -> str:
        return self.date[0] if self.date else ""

    @property
    def genre(self) -> str:
        """The kind of thesis, such as "Master's thesis" or 硕士学位论文."""
        if self.type.name != "thesis":
            return ""
        if self.chinese:
            return f"{levels()[self.level].name if self.level else ''}学位论文"
        if self.level == "doctoral":
            return "Doctoral dissertation"
        return f"{english_word('degreeLevel', self.level)} thesis" if self.level else "Thesis"


@cache
def _types() -> list[WorkType]:
    return [WorkType(**row) for row in table("citation-types")]


def _type_of(record: Record) -> WorkType:
    thesis, *others = _types()
    if is_thesis(record):
        return thesis
    stated = record.values("type")
    fitting = (kind for kind in others if any(re.search(kind.pattern, text, re.IGNORECASE) for text in stated))
    return next(fitting, others[-1])


def one_line(text: str) -> str:
    return " ".join(text.split())


def doi_in(identifier: str) -> str | None:
    """Return the bare DOI, if the identifier is one in any of its spellings."""
    match = _DOI.fullmatch(identifier)
    return match and (unquote(match[2]) if match[1] else match[2])


def work_of(record: Record) -> Work:
    """Return the cited facts of a normalised record."""
    by_term: dict[str, list[str]] = {}
    for statement in record.statements:
        if not statement.extension and (text := one_line(statement.value)):
            by_term.setdefault(statement.term, []).append(text)

    def every(*terms: str) -> list[str]:
        return list(dict.fromkeys(text for term in terms for text in by_term.get(term, ())))

    def first(*terms: str) -> str:
        return next(iter(every(*terms)), "")

    kind, access, date = _type_of(record), access_of(record), main_date(record)
    day = _DAY.search(date.value) if date else None
    titles = every("title", "alternative")
    hosts = () if kind.name == "thesis" else every("source", "isPartOf")
    return Work(
        type=kind,
        chinese=is_chinese(record),
        title=titles[0] if titles else "",
        other_titles=titles[1:],
        authors=list(map(split_name, every("creator"))),
        advisors=list(map(split_name, every("advisor"))),
        date=tuple(filter(None, day.groups())) if day else (),
        is_estimated=bool(day and date and date.code == ESTIMATED_DATE),
        level=next((s.code for s in record.all("degreeLevel") if s.code and s.code in levels()), ""),
        degree=first("degreeTitle") or next((text for text in every("degree") if not _PAPER.search(text)), ""),
        university=first("grantor"),
        department=first("organization"),
        publisher=first("publisher"),
        container=next((host for host in hosts if not _ADDRESS.match(host) and not host[0].isdigit()), ""),
        pages=first("page"),
        abstract=first("abstract"),
        keywords=list(
            dict.fromkeys(one_line(s.value) for s in record.all("subject") if s.scheme not in _CLASSIFICATIONS)
        ),
        language=language_tag(first("language")) or "",
        doi=one_line(next(filter(None, map(doi_in, every("identifier", "landingPage"))), "")),
        url=access.landing_page or next((file.url for file in access.files), ""),
        access=access,
        secrecy=every("securityClassification"),
    )
