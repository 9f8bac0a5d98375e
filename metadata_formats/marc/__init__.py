"""MARC records as ISO 2709 bytes and as XML, and the crosswalks of MARC 21, UNIMARC and CCFC.

This module tells the three flavours apart. They share namespaces and tags: 300 is a page count, a note or a person.
"""

import re

from metadata_formats.marc_record import PRIMARY, Field, MarcRecord

__all__ = ["PRIMARY", "Field", "MarcRecord", "flavour_of"]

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
