"""What the writers of MARC 21 and CNMARC share: their tables, and fitting a record into ISO 2709."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from metadata_formats.marc import Field, MarcRecord, iso2709
from metadata_formats.record import Record, Statement, main_date
from metadata_formats.vocabularies import table
from metadata_formats.writers.citations.work import Work, doi_in, one_line

Step = Callable[[Statement, Field, Work], Iterable[Field]]

_LONGEST_FIELD = 9_999
_DIRECTORY_ENTRY = 12


class Header(NamedTuple):
    """What a catalogue record says about itself."""

    identifier: str | None = None
    datestamp: str = "1970-01-01T00:00:00Z"
    agency: str = "oaihub"

    @classmethod
    def of_served(cls, identifier: str, datestamp: str) -> "Header":
        """Return the header of a record of ours. The cataloguing agency is the repository id in its identifier."""
        return cls(identifier, datestamp, identifier.removeprefix("oai:").partition(":")[0])

    @property
    def digits(self) -> str:
        """The datestamp as YYYYMMDDhhmmss."""
        return "".join(filter(str.isdecimal, self.datestamp)).ljust(14, "0")[:14]

    def control_fields(self) -> list[Field]:
        if not self.identifier:
            return []
        return [Field("001", data=one_line(self.identifier)), Field("005", data=f"{self.digits}.0")]


def field(tag: str, indicators: str, *subfields: tuple[str, str | None]) -> Field:
    """Return a field with those of the subfields that have a value."""
    return Field(tag, tuple([(code, value) for code, value in subfields if value]), indicators)


def plain(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    value = one_line(statement.fallback)
    yield field(template.tag, template.indicators, *((c, text.replace("{}", value)) for c, text in template.subfields))


def heading(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    """Write a subject heading, with what follows each "--" as a subdivision."""
    first, *rest = map(one_line, statement.value.split("--"))
    yield field(
        template.tag, template.indicators, ("a", first), *(("x", part) for part in rest), *template.subfields[1:]
    )


def identifier(statement: Statement, template: Field, work: Work) -> Iterator[Field]:
    """Write a standard number. A web address is left to 856."""
    if doi := doi_in(statement.value):
        yield field(template.tag, "7" + template.indicators[1], ("a", doi), ("2", "doi"))
    elif not statement.value.lower().startswith(("http://", "https://")):
        yield from plain(statement, template, work)


def other_addresses(record: Record, work: Work) -> list[str]:
    """Return the web addresses among the identifiers, apart from the landing page and the files."""
    known = {work.access.landing_page, *(file.url for file in work.access.files)}
    addresses = (text for text in record.values("identifier") if text.lower().startswith(("http://", "https://")))
    return [one_line(address) for address in addresses if address not in known and not doi_in(address)]


def split_title(title: str) -> tuple[str, str]:
    """Return the title proper and the other title information, which follows the first colon."""
    for colon in ("：", ": "):
        proper, _, rest = title.partition(colon)
        is_whole = proper.count("(") == proper.count(")") and not proper.rstrip().endswith(("?", "!", "."))
        if proper.strip() and rest.strip() and is_whole:
            return proper.strip(), rest.strip()
    return title, ""


class WritingTable:
    """A table of terms and the fields that hold them. A row that names an unknown step raises `KeyError`."""

    def __init__(self, name: str, *own_steps: Step) -> None:
        steps = {step.__name__: step for step in (plain, heading, identifier, *own_steps)}
        self._rows: dict[tuple[str, str | None], tuple[Step, Field]] = {}
        self._terms: set[str] = set()
        for row in table(name):
            self._terms.update(row["terms"].split())
            if row["field"] != "-":
                start, *subfields = row["field"].split("$")
                pairs = tuple((text[0], text[1:]) for text in subfields)
                target = steps[row["how"]], Field(start[:3], pairs, start[4:6].replace("#", " "))
                self._rows |= {(term, row["scheme"] or None): target for term in row["terms"].split()}

    def fields_of(self, record: Record, work: Work) -> Iterator[Field]:
        rows = self._rows
        for statement in record.statements:
            if row := rows.get((statement.term, statement.scheme)) or rows.get((statement.term, None)):
                yield from row[0](statement, row[1], work)

    def not_carried(self, record: Record) -> list[str]:
        """Return the term of each statement that has no field. Of the dates, only the main one has."""
        date, publisher = main_date(record), None if record.all("grantor") else "publisher"
        return [
            statement.term
            for statement in record.statements
            if statement.term not in self._terms and statement is not date and statement.term != publisher
        ]


def in_order(fields: Iterable[Field]) -> tuple[Field, ...]:
    """Return the fields by tag, without duplicates and empty ones."""
    kept = (each for each in dict.fromkeys(fields) if each.subfields or each.data)
    return tuple(sorted(kept, key=lambda each: each.tag))


def _size(each: Field, encoding: str) -> int:
    return len(iso2709.field_bytes(each, encoding))


def _pieces(text: str, room: int, encoding: str) -> Iterator[str]:
    """Split a text into pieces of at most `room` bytes, after a sentence or a word where one is near."""
    position = 0
    while position < len(text):
        piece = text[position : position + room].encode(encoding)[:room].decode(encoding, "ignore")
        if position + len(piece) < len(text):
            ends = (piece.rfind(sign, len(piece) // 2) + len(sign) for sign in ("。", ". ", " "))
            piece = piece[: next((end for end in ends if end > 2), len(piece))]
        position += len(piece)
        yield piece.strip()


def _cut(each: Field, encoding: str) -> Field:
    """Shorten a field's longest subfields, and then drop its last ones, until it fits."""
    if each.data is not None:
        return replace(each, data=next(_pieces(each.data, _LONGEST_FIELD - 1, encoding)))
    subfields = each.subfields[:8]
    room = _LONGEST_FIELD // len(subfields) - 16
    fitted = ((code, text, next(_pieces(text, room, encoding))) for code, text in subfields)
    return replace(each, subfields=tuple((code, text if text == cut else f"{cut}…") for code, text, cut in fitted))


def _fit_fields(fields: Iterable[Field], notes: str, encoding: str, warnings: list[str]) -> Iterator[Field]:
    for each in fields:
        if _size(each, encoding) <= _LONGEST_FIELD:
            yield each
            continue
        too_long = f"field {each.tag} is too long for ISO 2709 ({_LONGEST_FIELD:,} bytes)"
        if each.tag[0] == notes and len(each.subfields) == 1:
            code, text = each.subfields[0]
            pieces = list(_pieces(text, _LONGEST_FIELD - 8, encoding))
            warnings.append(f"{too_long}, so it is written whole over {len(pieces)} fields")
            yield from (replace(each, subfields=((code, piece),)) for piece in pieces)
        else:
            warnings.append(f"{too_long}, so it is cut")
            yield _cut(each, encoding)


def to_iso2709(
    record: MarcRecord, note: Field, droppable: Mapping[str, int], encoding: str = "utf-8"
) -> tuple[bytes, list[str]]:
    """Return the record's bytes, and a warning for each change that made it fit. Raises `iso2709.TooLong`.

    A record that is too long loses fields from the end, in the order that `droppable` gives for the beginnings of their
    tags. It then gains the `note`, so that a cataloguer sees the loss too.
    """
    warnings: list[str] = []
    fields = list(_fit_fields(record.fields, note.tag[0], encoding, warnings))
    sizes = [_size(each, encoding) + _DIRECTORY_ENTRY for each in fields]
    size = len(record.leader) + sum(sizes) + 2
    if size > iso2709.LONGEST_RECORD:
        excess = size + _size(note, encoding) + _DIRECTORY_ENTRY - iso2709.LONGEST_RECORD
        ranks = ((droppable.get(each.tag) or droppable.get(each.tag[0]), -n) for n, each in enumerate(fields))
        dropped = set()
        for _, position in sorted((rank, position) for rank, position in ranks if rank):
            if excess > 0:
                dropped.add(-position)
                excess -= sizes[-position]
        tags = ", ".join(sorted({fields[position].tag for position in dropped}))
        warnings.append(
            f"it takes {size:,} bytes and an ISO 2709 record holds {iso2709.LONGEST_RECORD:,}, "
            f"so {len(dropped):,} of its fields ({tags}) are left out; the XML formats hold it whole"
        )
        kept = [each for position, each in enumerate(fields) if position not in dropped]
        fields = sorted([*kept, note], key=lambda each: each.tag)
    return iso2709.encode(replace(record, fields=tuple(fields)), encoding), warnings
