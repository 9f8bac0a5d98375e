"""Reads a spreadsheet that lists sources, one in each row. `oaipmh.sources.sheet_rows` adds them."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from harvester import Options
from metadata_formats.normalisers import is_placeholder
from metadata_formats.tabular import TableRow, UnreadableFile
from metadata_formats.tabular.header_rows import NoHeadings
from metadata_formats.tabular.headings import heading_key
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.imports import file_decoding
from oaipmh.imports.file_reader import read_any_table
from oaipmh.imports.reader_types import FileReport
from oaipmh.sources.config import is_valid_name
from oaipmh.sources.sheet_rows import SheetRow

#: Under these headings a sheet may have short names or titles.
_EITHER = "name or title"
_HEADINGS = {
    "name": "short name;source id;identifier;代号;来源代号;短名;短名称;标识;标识符",
    _EITHER: "name;source;source name;repository;repository name;名称;来源;来源名称;机构库;机构库名称;仓储名称",
    "url": "address;url;base url;oai;oai url;oai address;oai-pmh;oai-pmh address;oai-pmh url;oai-pmh base url;endpoint;"
    "地址;网址;链接;接口地址;收割地址;OAI地址;OAI接口;OAI接口地址;OAI-PMH地址",
    "title": "title;display name;标题;题名;全称;显示名称;中文名称",
    "university": "university;institution;university name;university code;"
    "高校;学校;大学;院校;机构;单位;所属高校;所属学校;所属大学;高校名称;学校名称;学校代码;成员馆",
    "contact": "contact;contacts;contact person;email;contact email;phone;telephone;"
    "联系人;联系方式;邮箱;电子邮件;电子邮箱;联系邮箱;电话;联系电话",
    "schedule": "schedule;frequency;cron;计划;收割计划;时间表;频率;收割频率;收割周期;收割时间",
    "format": "format;metadata format;metadata prefix;prefix;格式;元数据格式;元数据前缀",
    "sets": "sets;set;set spec;set specs;集合;集;收割集合",
}
_FIELDS = {heading_key(heading): field for field, headings in _HEADINGS.items() for heading in headings.split(";")}
_BRACKETS = re.compile(r"[(（]([^()（）]*)[)）]")
# A spreadsheet may show the code 10001 as 10,001, 10001.0 or 1.0001E+04. Only an exact one is taken.
_FORMATTED_NUMBER = re.compile(r"\d\d\W\d{3}|\d{5}\.00?|\d\.\d{4}0*E\+0?4", re.IGNORECASE)
_THOUSANDS = re.compile(r"(?<=^\d\d)\W")
#: These may be spread over several columns.
_JOINED_WITH = {"contact": " ", "sets": ";"}
MAX_SOURCES = 2000
_TOML = re.compile(rb"^\W{0,3}?[ \t]*(?:\[\[?[ \t]*source|source[ \t]*=)", re.MULTILINE)


def _field_of(heading: str) -> str | None:
    """Return the field under a heading, which may have a hint or a translation in brackets."""
    wordings = (heading, _BRACKETS.sub("", heading), *_BRACKETS.findall(heading))
    return next(filter(None, (_FIELDS.get(heading_key(wording)) for wording in wordings)), None)


class _KnownHeadings(frozenset[str]):
    """The keys of the headings, for the table reader. A key has lost its brackets, so a hint is a part of it."""

    def __contains__(self, key: object) -> bool:
        return super().__contains__(re.sub("(?:[必选]填项?|required|optional)$", "", str(key)))


def _name_or_title(entries: Sequence[TableRow], fields: Collection[str | None]) -> str:
    """Decide what a column such as 名称 holds. It has titles if short names are elsewhere, or no value could be one."""
    texts = (text for entry in entries for heading, text in entry.cells if _field_of(heading) == _EITHER)
    has_titles = "name" in fields or not ("title" in fields or any(map(is_valid_name, texts)))
    return "title" if has_titles else "name"


def _row_of(entry: TableRow, either: str) -> SheetRow:
    values: dict[str, str] = {}
    fault = entry.fault
    for heading, text in entry.cells:
        field = _field_of(heading)
        if not (field := either if field == _EITHER else field):
            continue
        if is_placeholder(text):
            continue
        if field == "university" and _FORMATTED_NUMBER.fullmatch(text):
            text = f"{float(_THOUSANDS.sub('', text)):.0f}"
        if field in values and field in _JOINED_WITH:
            text = values[field] + _JOINED_WITH[field] + text
        elif values.get(field, text) != text and field in ("name", "url"):
            fault = Message("sheet.second_value", "the column {column!r} gives a second value", column=heading)
        elif field in values:
            continue
        if "??" in text and not text.strip("? "):
            fault = Message(
                "sheet.question_marks",
                "the column {column!r} has only question marks; save the sheet again from its original, as UTF-8",
                column=heading,
            )
        values[field] = text
    return SheetRow(entry.place, values, fault)


def _read_entries(path: Path, report: FileReport, options: Options, encoding: str | None) -> list[TableRow]:
    entries: list[TableRow] = []
    with file_decoding.open_unpacked(path) as file:
        for entry in read_any_table(file, _KnownHeadings(_FIELDS), report, options, encoding):
            entries.append(entry)
            if len(entries) > MAX_SOURCES:
                raise UnreadableFile(
                    "sheet.too_long", "it has more than {limit:,} rows. Check that it lists sources", limit=MAX_SOURCES
                )
    return entries


def read_sheet(
    path: Path, name: str, options: Options, encoding: str | None = None
) -> tuple[list[SheetRow], list[str]]:
    """Return the rows of a sheet, and remarks on what was not read. `name` is what messages call the file."""
    report = FileReport(name)
    try:
        entries = _read_entries(path, report, options, file_decoding.encoding_named(encoding) if encoding else None)
    except NoHeadings:
        entries = []
    except UnreadableFile as error:
        raise UsageError("file.unreadable", "{file}: {cause}.", file=name, cause=error) from None
    fields = {heading: _field_of(heading) for entry in entries for heading, _ in entry.cells}
    if "url" not in fields.values():
        raise UsageError(
            "sheet.no_addresses",
            "{file} lists no source. It needs a column headed address or 地址, with a row for each repository.",
            file=name,
        )
    if unknown := ", ".join(heading for heading, field in fields.items() if field is None):
        report.remark(Message("sheet.unknown_columns", "these columns are not read: {columns}", columns=unknown))
    either = _name_or_title(entries, set(fields.values()))
    return [_row_of(entry, either) for entry in entries], report.remarks


def is_toml(path: Path) -> bool:
    """True if a file of sources is TOML and not a sheet, by its name or by its [[source]] tables."""
    if path.suffix.lower() == ".toml" or not path.is_file():
        return path.suffix.lower() == ".toml" or path.is_fifo()
    with path.open("rb") as file:
        # Null bytes are removed for UTF-16.
        return _TOML.search(file.read(1 << 20).replace(b"\0", b"")) is not None
