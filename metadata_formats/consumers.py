"""What each service that harvests or indexes theses requires of a record, and which of those fields a record lacks."""

from typing import NamedTuple

from metadata_formats.access import EMBARGOED, OPEN
from metadata_formats.record import CHOSEN_DATE, MAIN_DATE, Record


class Consumer(NamedTuple):
    name: str
    fields: tuple[str, ...]
    """The fields that it requires. The type is not among them, as oaihub gives every record one."""


_CORE = ("title", "creator", "date", "url")
CONSUMERS = {
    "openaire3": Consumer("OpenAIRE 3", (*_CORE, "accessStatus", "openAccess")),
    "openaire4": Consumer("OpenAIRE 4", (*_CORE, "accessStatus", "embargoEnd")),
    "base": Consumer("BASE", (*_CORE, "abstract")),
    "ndltd": Consumer("NDLTD (ETD-MS)", (*_CORE, "subject")),
    # It reads oaihub's own page of the record, and so needs no address at the source.
    "google-scholar": Consumer("Google Scholar", ("title", "creator", "statedDate", "abstract", "grantor")),
}
_TERMS_OF_FIELD = {
    **{term: (term,) for term in ("title", "creator", "abstract", "grantor")},
    "url": ("landingPage", "fullText"),
    "subject": ("subject", "discipline"),
}


def missing_fields(record: Record) -> set[str]:
    """Return the fields, of those that some consumer requires, which a normalised record lacks.

    `openAccess` is missing if the status is another one, and `embargoEnd` if an embargo has no end.
    """
    first = {statement.term: statement for statement in reversed(record.statements) if not statement.extension}
    missing = {field for field, terms in _TERMS_OF_FIELD.items() if first.keys().isdisjoint(terms)}
    dates = [s.code for s in record.statements if s.scheme == "W3CDTF" and s.code in CHOSEN_DATE]
    if not dates:
        missing.add("date")
    if MAIN_DATE not in dates:
        missing.add("statedDate")
    if (status := first.get("accessStatus")) is None:
        missing.add("accessStatus")
    elif status.code != OPEN:
        missing.add("openAccess")
        if status.code == EMBARGOED and "embargoEnd" not in first:
            missing.add("embargoEnd")
    return missing


def is_ready(record: Record, consumer: str) -> bool:
    return missing_fields(record).isdisjoint(CONSUMERS[consumer].fields)
