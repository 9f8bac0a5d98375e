"""How a work can be reached: its access status, embargo, licence, landing page and files.

Each is a term of the record model. Normalising decides them; this module only reads the result.
"""

from datetime import date
from typing import NamedTuple

from metadata_formats.record import Record
from metadata_formats.vocabularies import table

OPEN = "open"
EMBARGOED = "embargoed"
RESTRICTED = "restricted"
METADATA_ONLY = "metadata-only"

TERMS = ("accessStatus", "embargoEnd", "license", "landingPage", "fullText")
#: What the end of an embargo begins with in a plain Dublin Core date.
EMBARGO_END_PREFIX = "info:eu-repo/date/embargoEnd/"
#: The basis of a status that the operator declared for the whole source.
SOURCE_DEFAULT = "source default"
#: The basis of a page or a file that was recognised by its address alone.
FROM_ADDRESS = "address"


class Status(NamedTuple):
    code: str
    chinese: str
    english: str
    eu_repo: str
    coar_uri: str
    coar_label: str
    etdms: str
    """Its number in ETD-MS 1.1."""


#: From the most open to the least.
STATUSES = {row["code"]: Status(**row) for row in table("access-statuses")}


class File(NamedTuple):
    url: str
    media_type: str | None = None


class Access(NamedTuple):
    status: str | None = None
    embargo_end: str | None = None
    """YYYY-MM-DD."""
    licence: str | None = None
    landing_page: str | None = None
    files: tuple[File, ...] = ()


class Label(NamedTuple):
    chinese: str
    english: str


def access_of(record: Record) -> Access:
    """Return what a normalised record says about access."""
    found = record.all(*TERMS)
    first = {statement.term: statement for statement in reversed(found)}
    status = first["accessStatus"].code if "accessStatus" in first else None
    end, licence, page = (first[term].value if term in first else None for term in TERMS[1:4])
    return Access(status, end, licence, page, tuple([File(s.value, s.code) for s in found if s.term == "fullText"]))


def has_embargo_passed(access: Access, today: date) -> bool:
    """True if the embargo's end has come. The work is not thereby open: only its source can say that."""
    return access.status == EMBARGOED and access.embargo_end is not None and access.embargo_end <= today.isoformat()


def status_label(access: Access, today: date) -> Label | None:
    """Return the words that show the status to a reader, or None if the record has no status."""
    if access.status is None:
        return None
    end = access.embargo_end
    if has_embargo_passed(access, today):
        return Label(f"延迟开放期已于 {end} 届满", f"Embargo ended on {end}")
    # A source may say "open" of a work that will be so.
    if end and (access.status == EMBARGOED or (access.status == OPEN and end > today.isoformat())):
        return Label(f"延迟至 {end} 开放", f"Embargoed until {end}")
    return Label(STATUSES[access.status].chinese, STATUSES[access.status].english)
