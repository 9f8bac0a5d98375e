"""Writes a thesis in MARC 21, by vocabularies/marc21-writing.tsv and the rules for the fields that join terms."""

import re
from collections.abc import Iterator
from functools import cache
from typing import ClassVar

from msgspec.structs import replace

from metadata_formats import stored
from metadata_formats.access import OPEN, STATUSES
from metadata_formats.added_words import english_of, inferred_mark
from metadata_formats.disciplines import is_inferred
from metadata_formats.marc import Field, MarcRecord
from metadata_formats.marc.marcxml import field_xml
from metadata_formats.record import Record, Statement, is_thesis
from metadata_formats.writers import marc_fields
from metadata_formats.writers.base import Format
from metadata_formats.writers.citations.work import Work, one_line, work_of
from metadata_formats.writers.marc_fields import Header, WritingTable, field, in_order, plain, split_title
from metadata_formats.writers.name_parts import split_name
from metadata_formats.writers.thesis import orcid_address

NAMESPACE = "http://www.loc.gov/MARC21/slim"
# A new monograph in Unicode, at the abbreviated level, with ISBD's punctuation omitted.
LEADER = "00000nam a22000003c 4500"

#: The articles that filing skips, by language.
_ARTICLES = {
    "eng": "the |an? ",
    "fre": "l['’]|l[ea] |les |une? ",
    "ger": "der |die |das |eine? ",
    "spa": "el |las? |los |una? ",
    "por": "[ao]s? |uma? ",
    "ita": "il |l[aeo] |gli |i |l['’]|un[ao]? |un['’]",
    "dut": "de |het |een ",
}
_NON_FILING = {language: re.compile(rf"\W*(?:{words})\W*(?=\w)", re.I) for language, words in _ARTICLES.items()}
_SHORTENED = field("500", "  ", ("a", "Some fields were left out to fit ISO 2709."))
#: Which fields a record that is too long loses first. Its title, degree, access status and secrecy level stay.
_DROPPABLE = {"505": 1, "520": 2, "500": 3, "6": 4, "787": 5, "786": 5, "540": 5, "536": 5, "246": 6, "024": 6, "7": 7}


def name(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    """Write a heading. The first author is the main entry, and a body takes the tag for bodies."""
    parts = split_name(statement.value)
    block = "1" if statement.term == "creator" and work.authors[:1] == [parts] else "7"
    if parts.is_body:
        yield field(f"{block}10", "2 ", ("a", parts.family), *template.subfields)
        return
    yield field(
        f"{block}00",
        "1 " if parts.given or parts.is_cjk else "0 ",
        ("a", parts._replace(suffix="").inverted),
        ("c", parts.suffix),
        ("q", parts.fuller_form and f"({parts.fuller_form})"),
        ("d", parts.dates),
        *template.subfields,
        ("1", orcid_address(statement.orcid)),
    )


def discipline(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    if statement.code or english_of(statement) is None:
        words = (None if work.chinese else english_of(statement)) or statement.value
        mark = inferred_mark(work.chinese) if is_inferred(statement) else ""
        yield from plain(replace(statement, value=words + mark), template, work)


def pages(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    count = f"{statement.value} pages" if statement.value.isdecimal() else statement.value
    return plain(replace(statement, value=f"1 online resource ({count})" if work.url else count), template, work)


@cache
def writing_table() -> WritingTable:
    return WritingTable("marc21-writing", name, discipline, pages)


def _fixed_data(work: Work, language: str, header: Header) -> Field:
    """Return 008 for books. The place is unknown, m marks a thesis, and | is what we do not try to code."""
    dates = f"s{work.year}    " if work.year else "nuuuuuuuu"
    form = "o" if work.url else "|"
    return Field("008", data=f"{header.digits[2:8]}{dates}xx |||| {form}m   |00| 0 {language} d")


def _titles(record: Record, work: Work, language: str) -> Iterator[Field]:
    proper, rest = split_title(work.title or "[Untitled]")
    # Repositories often give the language of the country to a thesis in English.
    patterns = (_NON_FILING.get(language), _NON_FILING["eng"] if proper[:4].lower() == "the " else None)
    article = next(filter(None, (pattern.match(proper) for pattern in patterns if pattern)), None)
    skipped = article.end() if article and article.end() < 10 else 0
    yield field("245", f"{int(bool(work.authors))}{skipped}", ("a", proper), ("b", rest))
    yield from (field("246", "3 ", ("a", title)) for title in map(one_line, record.values("title")[1:]))


def _publication(work: Work) -> Iterator[Field]:
    year = (f"[{work.year}?]" if work.is_estimated else work.year) or "[date of publication not identified]"
    publisher = work.university or work.publisher or "[publisher not identified]"
    yield field("264", " 1", ("a", "[Place of publication not identified]"), ("b", publisher), ("c", year))
    if work.date[1:]:
        yield field("046", "  ", ("k", "-".join(work.date)), ("2", "edtf"))
    yield field("336", "  ", ("a", "text"), ("b", "txt"), ("2", "rdacontent"))
    if work.url:
        yield field("337", "  ", ("a", "computer"), ("b", "c"), ("2", "rdamedia"))
        yield field("338", "  ", ("a", "online resource"), ("b", "cr"), ("2", "rdacarrier"))
        yield Field("006", data="m     o  d        ")
        yield Field("007", data="cr |||||||||||")
        if not work.pages:
            yield field("300", "  ", ("a", "1 online resource"))
    granted = "" if work.is_estimated else work.year
    yield field("502", "  ", ("g", work.genre), ("b", work.degree), ("c", work.university), ("d", granted))


def _access(record: Record, work: Work) -> Iterator[Field]:
    access = work.access
    end = access.embargo_end and access.embargo_end.replace("-", "")
    if access.status:
        status = STATUSES[access.status]
        words = status.chinese if work.chinese else status.english
        yield field("506", "0 " if access.status == OPEN else "1 ", ("a", words), ("g", end), ("u", status.coar_uri))
    else:
        yield field("506", "  ", ("g", end))
    yield field("856", "40", ("u", access.landing_page))
    label = "全文" if work.chinese else "Full text"
    yield from (field("856", "40", ("3", label), ("u", file.url), ("q", file.media_type)) for file in access.files)
    yield from (field("856", "4 ", ("u", address)) for address in marc_fields.other_addresses(record, work))


def to_marc21(record: Record, header: Header) -> MarcRecord:
    """Return the MARC record of a normalised thesis."""
    work = work_of(record)
    languages = [code for code in dict.fromkeys(record.values("language")) if re.fullmatch("[a-z]{3}", code)]
    language = languages[0] if languages else "und"
    fields = [
        *header.control_fields(),
        _fixed_data(work, language, header),
        field("040", "  ", ("a", header.agency), ("b", "eng"), ("c", header.agency)),
        field("041", "  ", *(("a", code) for code in languages)),
        *_titles(record, work, language),
        *_publication(work),
        *_access(record, work),
        *writing_table().fields_of(record, work),
    ]
    # Two spellings of the first author would both be the main entry, which is not repeatable.
    main = next((each for each in fields if each.tag[0] == "1"), None)
    return MarcRecord(LEADER, in_order(each for each in fields if each.tag[0] != "1" or each is main))


def to_iso2709(record: Record, header: Header) -> tuple[bytes, list[str]]:
    """Return the record's bytes, and warnings for the user. Raises `iso2709.TooLong`."""
    return marc_fields.to_iso2709(to_marc21(record, header), _SHORTENED, _DROPPABLE)


class Marc21(Format):
    prefix = "marc21"
    namespace = NAMESPACE
    root = "record"
    declarations: ClassVar = {"xmlns": NAMESPACE, "type": "Bibliographic"}
    official_schema = "http://www.loc.gov/standards/marcxml/schema/MARC21slim.xsd"

    def accepts(self, record: Record) -> bool:
        return is_thesis(record)

    def write(self, record: Record, schema_base: str, header: Header = Header()) -> str:  # noqa: B008
        fields = map(field_xml, to_marc21(record, header).fields)
        return self.wrap_in_root([f"<leader>{LEADER}</leader>", *fields], schema_base)

    def write_served(self, content: bytes, schema_base: str, identifier: str, datestamp: str) -> bytes:
        return self.write(stored.decode(content), schema_base, Header.of_served(identifier, datestamp)).encode()
