"""Reads MARC 21 bibliographic records, by the crosswalk in vocabularies/marc21.tsv."""

import re
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.access import OPEN, RESTRICTED, STATUSES
from metadata_formats.marc import Field, MarcRecord, crosswalk
from metadata_formats.marc.crosswalk import Crosswalk, Row, apply_crosswalk, build_crosswalk
from metadata_formats.marc.dissertation_notes import (
    THESIS_TYPE,
    add_resource_type,
    drop_duplicate_grantors,
    keep_estimated_year,
    thesis_note,
)
from metadata_formats.normalisers.access_wordings import RIGHTS, claim_in
from metadata_formats.record import Record, Statement
from metadata_formats.vocabularies import table

# Control numbers and the cataloguing source.
_UNREPORTED = frozenset(("016", "035", "040", "042"))
_THESAURI = {"0": "LCSH", "2": "MeSH"}
# Invenio gives a record's licence as a subject from one of these lists.
_LICENCE_LISTS = ("spdx", "opendefinition.org")
_INVENIO_THESIS = re.compile(
    r"(?:info:eu-repo/semantics/|publication-)?(?:(?:phd|doctoral|masters?|bachelors?)[ _-]?)?(?:thesis|dissertation)",
    re.IGNORECASE,
)
# What $3 or $y calls a link that is not to the work.
_RELATED_LINK = re.compile(
    r"(?:table of )?contents|cover|thumbnail|publisher description|contributor bio|(?:book )?review|sample text"
    r"|inhalts(?:verzeichnis|text)|rezension|klappentext|封面|目[录次]",
    re.IGNORECASE,
)
_FULL_TEXT_LINK = re.compile(r"full.?text|volltext|texte intégral|texto completo|plný text|全文|本文", re.IGNORECASE)
_TYPES = {"a": "Text", "t": "Text", "g": "MovingImage", "k": "StillImage", "i": "Sound", "j": "Sound"}


def subject(field: Field, row: Row) -> Iterator[Statement]:
    if field.first("2") in _LICENCE_LISTS:
        return crosswalk.trimmed(field, row._replace(term="rights"))
    return crosswalk.heading(field, row._replace(scheme=_THESAURI.get(field.indicators[1:2])))


def languages(field: Field, row: Row) -> Iterator[Statement]:
    """Read language codes. Until 2001 several codes shared one subfield: engfre."""
    for value in field.values(row.codes):
        codes = re.findall("...", value) if re.fullmatch("(?:[a-z]{3})+", value) and len(value) < 13 else [value]
        yield from (Statement(row.term, code) for code in codes)


def imprint(field: Field, row: Row) -> Iterator[Statement]:
    """Read a publisher or a date. The second indicator of 264 marks distribution (2), printing (3) or copyright (4)."""
    function = field.indicators[1:2] if field.tag == "264" else ""
    if row.term == "issued":
        term = {"2": "date", "3": "date", "4": "dateCopyrighted"}.get(function, row.term)
        return crosswalk.date(field, row._replace(term=term))
    return crosswalk.publisher(field, row._replace(term="contributor" if function in ("2", "3") else row.term))


def only_dates(field: Field, row: Row) -> Iterator[Statement]:
    """Read the date of 269. Invenio has it in $c, with the place in $a. TIND has it in $a."""
    return crosswalk.date(field, row._replace(codes="c" if field.values("c") else "a"))


def collection(field: Field, row: Row) -> Iterator[Statement]:
    """Read Invenio's type for a thesis or another publication. Other systems keep orders and invoices in 980."""
    names = [name for name in field.values("ab") if _INVENIO_THESIS.fullmatch(name)]
    if not names and field.first("a") == "publication":
        names = field.values("b")
    return (Statement(row.term, name.removeprefix("publication-")) for name in names)


def address(field: Field, row: Row) -> Iterator[Statement]:
    """Read 856. Its second indicator marks the work (0), a version of it (1), or something related (2)."""
    relationship = field.indicators[1:2]
    is_labelled = relationship != "0" and any(map(_RELATED_LINK.match, field.values("3y")))
    is_related = relationship == "2" or is_labelled
    yield from crosswalk.address(field, row, is_related)
    # Catalogues put either of these on a link to a landing page too, but seldom both.
    media_type, is_full_text = field.first("q") or "", any(map(_FULL_TEXT_LINK.match, field.values("3yz")))
    if row.term == "identifier" and is_full_text and not is_related and media_type not in ("", "text/html"):
        yield from (Statement("fullText", url, code=media_type) for url in field.values(row.codes))


def restriction(field: Field, row: Row) -> Iterator[Statement]:
    """Read 506. Its first indicator says that restrictions apply (1) or not (0), which counts if its words do not."""
    yield from crosswalk.verbatim(field, row)
    if field.values("g3") or any(claim_in(text, RIGHTS) for text in field.values(row.codes)):
        return
    if field.indicators[:1] == "1":
        yield Statement("accessStatus", STATUSES[RESTRICTED].eu_repo)
    elif field.indicators[:1] == "0" and not field.values("a"):
        yield Statement("accessStatus", STATUSES[OPEN].eu_repo)


@cache
def _load_crosswalk() -> Crosswalk:
    steps = (subject, languages, imprint, only_dates, collection, address, restriction, thesis_note)
    own_steps = {step.__name__: step for step in steps}
    return build_crosswalk(table("marc21"), crosswalk.STEPS | own_steps)


def _resolve_880(field: Field) -> Field:
    """Give an 880 (a field in its original script) the tag that its $6 names. A 245 becomes a variant title."""
    link = field.first("6")
    if link is None:
        return field
    tag = link[:3].replace("245", "246") if field.tag == "880" else field.tag
    return replace(field, tag=tag, subfields=tuple(pair for pair in field.subfields if pair[0] != "6"))


def read_marc21(marc: MarcRecord) -> Record:
    fields = tuple(map(_resolve_880, marc.fields))
    if not marc.all("100", "110", "111"):
        # Repositories that convert from Dublin Core have their authors in 720, with no role.
        fields = tuple(
            replace(field, tag="100") if field.tag == "720" and not field.values("ie4") else field for field in fields
        )
    record = apply_crosswalk(replace(marc, fields=fields), _load_crosswalk(), _UNREPORTED)
    drop_duplicate_grantors(record)
    fixed = marc.control("008")
    if len(fixed) == 40:
        if re.fullmatch(r"[12]\d{3}", fixed[7:11]) and not record.all("issued"):
            record.statements.append(Statement("issued", fixed[7:11]))
        if re.fullmatch("(?!und|zxx)[a-z]{3}", fixed[35:38]):
            record.derive(Statement("language", fixed[35:38]))
    keep_estimated_year(record)
    # For books, 008/24-27 give the nature of the contents. In a serial, m means that it holds theses.
    is_thesis = marc.leader[6:8] in ("am", "tm") and len(fixed) == 40 and "m" in fixed[24:28]
    add_resource_type(record, _TYPES.get(marc.leader[6:7]), is_thesis)
    if THESIS_TYPE.value not in record.values("type"):
        # 656 is an occupation. Only the catalogues of theses use it for the field of study.
        record.statements = [
            replace(statement, term="subject") if statement.term == "discipline" else statement
            for statement in record.statements
        ]
    return record
