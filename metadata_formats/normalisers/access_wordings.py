"""Finds an access status, and the end of an embargo, in the words of a source."""

import calendar
import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.access import EMBARGO_END_PREFIX, EMBARGOED, OPEN, RESTRICTED, STATUSES
from metadata_formats.normalisers.dates import parse_date
from metadata_formats.terms import name_key
from metadata_formats.text import fold
from metadata_formats.vocabularies import table

#: Where a text stands, each with the kinds of wording in access-wordings.tsv that count there.
NOTE, RIGHTS = ("phrase",), ("phrase", "word")
LONGEST_WORDING = 400

_ADDRESS = re.compile(
    r"(?:(?:https?://)?(?:info:)?eu-repo/semantics/|(?=c_)|https?://purl\.org/(?:eprint/accessrights|coar/access_right)/"
    r"|https?://vocabularies\.coar-repositories\.org/access_rights/) ?(\w+)/?",
    re.IGNORECASE,
)
_BY_COAR_CODE = {status.coar_uri.rpartition("/")[2]: code for code, status in STATUSES.items()}
_ACCENTS = re.compile("[\u0300-\u036f]")
_LABEL = re.compile(
    r"(?:access(?: rights| status| level| type)?|rights|availability|(?:论文)?(?:访问|使用|全文)权限): ?"
)
# Digital Commons joins the status to the kind of work: "Masters Thesis (Open Access)", "Campus Access Dissertation".
_KIND_OF_WORK = re.compile(
    r"(?:\b(?:doctoral|master'?s?|bachelor'?s?|honors|senior|undergraduate|graduate|ph\.?d\.?) )*"
    r"\b(?:thesis|dissertation|capstone)\b(?: project)?"
)
_PART_END = re.compile(r"[/|;,()。]|\. | - ")
_WEB_ADDRESS = re.compile(r"https?://\S+|(?:info:)?eu-repo/semantics/")
_NO_CONDITION = re.compile(
    r" ?(?:cc[ -]?(?:by|0)|creative commons|all rights reserved|copyright|©|full text$|texto completo$)"
)
_SENTENCE_END = re.compile(r"(?<=[a-z]{4}[.;]) |[。;\n]")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"\d{4} ?年(?: ?\d\d? ?月(?: ?\d\d? ?日)?)?|\d{4}(?:[-/.]\d\d?){1,2}|\d{8}|\d\d?[-/.]\d\d?[-/.]\d{4}"
    rf"|(?:\d\d?(?:st|nd|rd|th)?[ -])?{_MONTH}[ -](?:\d\d?(?:st|nd|rd|th)?,? )?\d{{4}}|\d{{4}}"
)
_END = re.compile(
    r"(?:\b(?:until|till|through|ends?(?: on)?|expires(?: on)?|date|embargo"
    r"|available (?:after|from|on)|download on(?: [a-z]+day,)?|release after"
    r"|bis(?: zum)?|hasta(?: el)?|ate|fino al|tot)"
    rf"|jusqu'(?:au|en)|至|到|日期|\d{{4}},? (?:-|–|to)):? ?({_DATE})(?!\d)|({_DATE}) ?(?:之?后|起|公开|开放)"
    rf"|(?:公开|开放)[ (:,]+({_DATE})(?!\d)"
)
_IS_OVER = re.compile(r"\b(?:lifted|removed|expired|ended|released|none|no embargo)\b(?! (?:on|after|in)\b)|: ?0\b")
#: A later year stands for an embargo with no end.
_LAST_YEAR = "2199"


class Claim(NamedTuple):
    """What one value says about access."""

    status: str
    embargo_end: str | None = None
    """A year, a month or a day."""
    is_controlled: bool = False
    """True if the whole value is the address of a term in a controlled vocabulary."""


def _plain(text: str) -> str:
    bare = _ACCENTS.sub("", unicodedata.normalize("NFD", fold(text).lower()))
    return unicodedata.normalize("NFC", bare).replace("ı", "i").replace("’", "'")


@cache
def _whole_values(kinds: tuple[str, ...]) -> dict[str, str]:
    rows = (row for row in table("access-wordings") if row["kind"] in kinds)
    return {name_key(_plain(wording)): row["status"] for row in rows for wording in row["wordings"].split(";")}


@cache
def _sentence_starts() -> dict[str, re.Pattern[str]]:
    rows = [row for row in table("access-wordings") if row["kind"] == "start"]
    by_status = {status: [row["wordings"] for row in rows if row["status"] == status] for status in STATUSES}
    return {status: re.compile("|".join(patterns)) for status, patterns in by_status.items() if patterns}


def last_day(date: str) -> str | None:
    """Return the last day of a year or a month, or the day of a timestamp. None for a date that means "never"."""
    if not date[:4].isdecimal() or not "1900" < date[:4] <= _LAST_YEAR or date[4:5] not in ("", "-"):
        return None
    if len(date) >= 10:
        return date[:10]
    month = int(date[5:7] or 12)
    return f"{date[:4]}-{month:02}-{calendar.monthrange(int(date[:4]), month)[1]}"


def _date_of(text: str) -> str | None:
    parsed = parse_date(text)
    return parsed[0] if parsed and parsed[1] == "W3CDTF" else None


def _controlled_claim(text: str) -> Claim | None:
    """Return the claim of a value from info:eu-repo, COAR or the EPrints vocabulary."""
    if text.startswith(EMBARGO_END_PREFIX):
        return Claim(EMBARGOED, end, True) if (end := _date_of(text.removeprefix(EMBARGO_END_PREFIX))) else None
    if not (address := _ADDRESS.fullmatch(text)):
        return None
    status = _BY_COAR_CODE.get(address[1]) or _whole_values(NOTE).get(name_key(address[1]))
    return Claim(status, None, True) if status else None


def _status_in_words(plain: str, kinds: tuple[str, ...]) -> str | None:
    known = _whole_values(kinds)
    if status := known.get(name_key(plain)) or _whole_values(NOTE).get(name_key(_KIND_OF_WORK.sub("", plain))):
        return status
    sentences = [sentence.strip() for sentence in _SENTENCE_END.split(plain)]
    for status, start in _sentence_starts().items():
        if any(map(start.match, sentences)):
            return status
    # "Acceso abierto / Open access", "Restricted (3 years)", "Open access; CC BY 4.0"
    parts = [part for part in _PART_END.split(_WEB_ADDRESS.sub(";", plain)) if name_key(part)]
    statuses = [known.get(name_key(part)) for part in parts]
    if not statuses or not statuses[0]:
        return None
    status = max(filter(None, statuses), key=list(STATUSES).index)
    # Any other remark may be a condition: "Open access (after 2 years)".
    has_remark = any(not found and not _NO_CONDITION.match(part) for part, found in zip(parts, statuses, strict=True))
    return None if status == OPEN and has_remark else status


def status_of_answer(text: str) -> str | None:
    """Return the status that an answer such as 是 or 公开 gives, in a field that asks whether the full text is open."""
    return _whole_values(("answer",)).get(name_key(_plain(text)))


@lru_cache(maxsize=8192)
def claim_in(text: str, kinds: tuple[str, ...]) -> Claim | None:
    """Return what a value says about access, or None. Copyright and licences say nothing about it."""
    if claim := _controlled_claim(text):
        return claim
    plain = _plain(text)
    plain = plain[label.end() :] if (label := _LABEL.match(plain)) else plain
    status = _status_in_words(plain, kinds)
    if status not in (EMBARGOED, RESTRICTED):
        return Claim(status) if status else None
    ends = [end for found in _END.finditer(plain) if (end := _date_of(found[found.lastindex or 0]))]
    if ends:
        return Claim(EMBARGOED, max(ends))  # A restriction that ends is an embargo.
    return None if _IS_OVER.search(plain) else Claim(status)
