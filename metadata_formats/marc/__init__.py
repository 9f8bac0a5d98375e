"""MARC records as ISO 2709 bytes and as XML, and the crosswalks from MARC 21 and UNIMARC."""

import re

import msgspec

# The record structure that MARC 21, UNIMARC and CCFC share: a leader, then fields made of subfields.
PRIMARY = "0"


class Field(msgspec.Struct, frozen=True, gc=False):
    tag: str
    subfields: tuple[tuple[str, str], ...] = ()
    """Pairs of code and value. Text before the first code has an empty code."""
    indicators: str = ""
    data: str | None = None
    """The content of a control field, which has neither indicators nor subfields."""
    segment: str = PRIMARY
    """In CCFC, a secondary segment describes a related item, such as the journal of an article."""

    def values(self, codes: str) -> list[str]:
        """Return the non-blank subfields that have any of these codes, in the field's order."""
        return [text for code, value in self.subfields if code and code in codes and (text := value.strip())]

    def first(self, codes: str) -> str | None:
        return next(iter(self.values(codes)), None)


class MarcRecord(msgspec.Struct, frozen=True):
    leader: str
    fields: tuple[Field, ...]
    format: str | None = None
    """The format that the record declares. Only MarcXchange has an attribute for it."""

    def all(self, *tags: str) -> list[Field]:
        return [field for field in self.fields if field.tag in tags and field.segment == PRIMARY]

    def control(self, tag: str) -> str:
        return next((field.data or "" for field in self.all(tag)), "")

    @property
    def control_number(self) -> str | None:
        return self.control("001").strip() or None

    @property
    def deleted(self) -> bool:
        return len(self.leader) == 24 and self.leader[5] == "d"


# Tells MARC 21, UNIMARC and CCFC apart. They share namespaces and tags: 300 is a page count, a note or a person.
_DECLARED = {"ccfc": "ccfc", "ccf": "ccfc", "unimarc": "unimarc", "cnmarc": "unimarc", "cmarc": "unimarc"}
# UNIMARC's general processing data, and its language. In CCFC these tags hold an ISBN and an ISSN.
_UNIMARC_CODES = {"100": re.compile(r"[\d ]{8}[a-z|].{8,}"), "101": re.compile("[a-z]{3}")}
# A UNIMARC record with a 200 has none of these tags, except as links that begin with $1.
_CCF_TAGS = ("030", "031", "041", "050", "060", "400", "440", "490")


def _has_unimarc_codes(record: MarcRecord) -> bool:
    return any(
        _UNIMARC_CODES[field.tag].fullmatch(value) for field in record.all("100", "101") for value in field.values("aA")
    )


def flavour_of(record: MarcRecord) -> str:
    """Return "ccfc", "marc21" or "unimarc". CNMARC counts as UNIMARC, to which it only adds a few fields."""
    if record.all("245"):
        return "marc21"
    if _has_unimarc_codes(record):
        return "unimarc"
    if declared := _DECLARED.get((record.format or "").lower()):
        return declared
    codes = [code for field in record.fields for code, _ in field.subfields]
    # CNMARC has upper-case codes too, for pinyin, but each beside a lower-case one.
    if record.leader[20:23] == "452" or sum(map(str.isupper, codes)) > sum(map(str.islower, codes)):
        return "ccfc"
    if not record.all("200"):
        return "marc21"
    has_ccf_tags = any(field.values("ab") and not field.values("1") for field in record.all(*_CCF_TAGS))
    return "ccfc" if has_ccf_tags and not any("700" <= field.tag < "900" for field in record.fields) else "unimarc"
