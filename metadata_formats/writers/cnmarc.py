"""Writes a thesis in CNMARC, by vocabularies/cnmarc-writing.tsv and the rules for the fields that join terms."""

import re
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.access import STATUSES
from metadata_formats.degrees import levels
from metadata_formats.disciplines import INFERRED_MARK, is_inferred
from metadata_formats.marc import Field, MarcRecord
from metadata_formats.normalisers.languages import language_code
from metadata_formats.record import Record, Statement
from metadata_formats.writers import marc_fields
from metadata_formats.writers.citations.work import Work, one_line, work_of
from metadata_formats.writers.marc_fields import Header, WritingTable, field, in_order, plain, split_title
from metadata_formats.writers.name_parts import Name, split_name

# A new monograph with no hierarchy, not checked against the thesis itself, and partly in the form of ISBD.
LEADER = "00000nam0 22000003i 450 "

#: 100 $a/26-29. 50 is ISO 10646. 01 is ISO 646 and 91 is GBK, which GB 18030 extends.
_CHARACTER_SETS = {"utf-8": "50  ", "gb18030": "0191"}
#: 100 $a/34-35, by the letters of the title. The first that is found holds.
_SCRIPTS = {
    "da": re.compile("[\u3041-\u30fa]"),
    "ka": re.compile("[\uac00-\ud7a3]"),
    "ea": re.compile("[\u3400-\u9fff]"),
    "ca": re.compile("[а-я]{3}", re.IGNORECASE),
    "ba": re.compile("[a-z]", re.IGNORECASE),
}
_NAMED_ON_TITLE_PAGE = 3
_SHORTENED = field("300", "  ", ("a", "记录超过 ISO 2709 的长度上限，部分字段未收入"))
#: Which fields a record that is too long loses first. Its title, degree and access status stay.
_DROPPABLE = {"327": 1, "330": 2, "6": 3, "300": 4, "5": 5, "017": 5, "7": 6}


def name(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    """Write a heading: a Chinese name in its own order, another by surname, and a body under the tags for bodies."""
    parts = split_name(statement.value)
    if parts.is_body:
        yield field(f"71{template.tag[2]}", "02", ("a", parts.family), *template.subfields)
        return
    subfields = (("a", parts.family), ("b", parts.given), ("c", parts.suffix), ("g", parts.fuller_form))
    yield field(template.tag, " 1" if parts.given else " 0", *subfields, ("f", parts.dates), *template.subfields)


def discipline(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    """Write a discipline as a keyword. One that is only inferred is marked, and is not in 328."""
    if statement.code or not statement.scheme:
        mark = INFERRED_MARK if is_inferred(statement) else ""
        yield from plain(replace(statement, value=statement.value + mark), template, work)


def pages(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    unit = "页" if statement.value.isdecimal() else ""
    return plain(replace(statement, value=statement.value + unit), template, work)


def other_title(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    """Write a title in another language as a parallel title, and any other as a variant."""
    language = statement.lang and language_code(statement.lang)
    if language and language != language_code(work.language):
        yield field("510", "1 ", ("a", one_line(statement.value)), ("z", language))
    else:
        yield from plain(statement, template, work)


@cache
def writing_table() -> WritingTable:
    return WritingTable("cnmarc-writing", name, discipline, pages, other_title)


def _coded_data(work: Work, header: Header, encoding: str) -> Iterator[Field]:
    """Yield 100 and 105. The audience is adult (k), the cataloguing is in Chinese, and m marks a thesis."""
    dates = f"d{work.year}    " if work.year else "u        "
    script = next((code for code, letters in _SCRIPTS.items() if letters.search(work.title)), "zz")
    yield field("100", "  ", ("a", f"{header.digits[:8]}{dates}k  y0chiy{_CHARACTER_SETS[encoding]}    {script}"))
    yield field("105", "  ", ("a", "||||m   00|y|"))


def _responsibility(names: list[Name], role: str) -> str:
    shown = [" ".join(filter(None, (each.given, each.family, each.suffix))) for each in names[:_NAMED_ON_TITLE_PAGE]]
    return ", ".join(shown) + ("[等]" if names[_NAMED_ON_TITLE_PAGE:] else "") + role if names else ""


def _description(record: Record, work: Work) -> Iterator[Field]:
    proper, rest = split_title(work.title or "[无题名]")
    level = levels()[work.level].name if work.level else ""
    people = ("f", _responsibility(work.authors, "著")), ("g", _responsibility(work.advisors, "指导"))
    yield field("200", "1 ", ("a", proper), ("b", f"{level}学位论文"), ("e", rest), *people)
    yield from (field("517", "1 ", ("a", title)) for title in map(one_line, record.values("title")[1:]))
    year = f"[{work.year}?]" if work.is_estimated else work.year
    yield field(
        "210", "  ", ("a", "[出版地不详]"), ("c", work.university or work.publisher or "[出版者不详]"), ("d", year)
    )
    stated = (s for s in record.all("discipline") if not is_inferred(s) and (s.code or not s.scheme))
    subject = next((one_line(s.value).rpartition("—")[2] for s in stated), "")
    granted = "" if work.is_estimated else "".join(work.date).ljust(8 if work.date[1:] else 0, "0")
    yield field("328", " 0", ("b", work.degree or level), ("c", subject), ("e", work.university), ("d", granted))


def _access(record: Record, work: Work) -> Iterator[Field]:
    access = work.access
    yield field("310", "  ", ("a", access.status and STATUSES[access.status].chinese))
    yield field("310", "  ", ("a", access.embargo_end and f"延迟开放截止日期：{access.embargo_end}"))
    yield field("856", "4 ", ("u", access.landing_page))
    yield from (field("856", "4 ", ("u", file.url), ("q", file.media_type), ("z", "全文")) for file in access.files)
    yield from (field("856", "4 ", ("u", address)) for address in marc_fields.other_addresses(record, work))


def to_cnmarc(record: Record, header: Header, encoding: str = "utf-8") -> MarcRecord:
    """Return the CNMARC record of a normalised thesis. The words that we add are Chinese, whatever its language."""
    work = work_of(record)
    languages = [code for code in dict.fromkeys(record.values("language")) if re.fullmatch("[a-z]{3}", code)]
    fields = [
        *header.control_fields(),
        *_coded_data(work, header, encoding),
        field("101", "0 ", *(("a", code) for code in languages or ["und"])),
        # A secrecy level is the first of the notes, so that it is the last to be left out.
        *(field("300", "  ", ("a", f"保密级别：{level}")) for level in work.secrecy),
        *_description(record, work),
        *_access(record, work),
        *writing_table().fields_of(record, work),
        field("801", " 0", ("a", "CN"), ("b", header.agency), ("c", header.digits[:8])),
    ]
    return MarcRecord(LEADER, in_order(fields))


def to_iso2709(record: Record, header: Header, encoding: str = "utf-8") -> tuple[bytes, list[str]]:
    """Return the record's bytes, and warnings for the user. Raises `iso2709.TooLong`."""
    return marc_fields.to_iso2709(to_cnmarc(record, header, encoding), _SHORTENED, _DROPPABLE, encoding)
