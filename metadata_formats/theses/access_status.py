"""Decides a record's access status, the end of its embargo and its licence, and adds its links.

Nothing here depends on today's date. Whether an embargo has passed is decided when a page is shown.
"""

import re

from msgspec.structs import replace

from metadata_formats import access
from metadata_formats.access import EMBARGOED, OPEN, SOURCE_DEFAULT, STATUSES
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.normalisers.access_wordings import (
    LONGEST_WORDING,
    NOTE,
    RIGHTS,
    Claim,
    claim_in,
    last_day,
)
from metadata_formats.normalisers.licences import licence_in
from metadata_formats.normalisers.links import web_address
from metadata_formats.record import Record, Statement
from metadata_formats.terms import family
from metadata_formats.theses import links

_RIGHTS = frozenset(("rights", "accessRights", "rightsStatement", "accessStatus", "license"))
# What a value of ours is kept as if it is only the source's words.
_AS_TEXT = {"accessStatus": "accessRights", "license": "rights"}
_EARLIER_DATES = frozenset(family("date")) - {"available", "embargoEnd", "modified", "valid"}
_CLOSEDNESS = {status: rank for rank, status in enumerate(STATUSES)}
# Databases fill an empty date with this day, or with an earlier one.
_NO_DATE = "1970-01-01"
_LONGEST_LICENCE_NOTE = 1500
_ACCESS_IN_TYPE = re.compile("ccess|ampus")
# For speed, a note in ASCII is read only if it has one of these.
_NOTE_WORDS = ("mbarg", "estri", "ampus", "only", "text", "cces", "perr", "ugang", "ugriff", "vailable", "se after")


class _Evidence:
    """What a record's statements say about access, and the statements that stay in it."""

    def __init__(self, statements: list[Statement]) -> None:
        self.kept: list[Statement] = []
        self.links: list[Statement] = []
        self.claims: list[tuple[Claim, str]] = []
        self.notes: list[str] = []
        self.ends: list[str] = []
        self.available: list[str] = []
        self.licences: list[tuple[bool, str]] = []
        self.has_unread_condition = False
        for statement in statements:
            term = statement.term
            if term in links.TERMS:
                self.links.append(statement)
                if term in access.TERMS:
                    continue
            elif term in _RIGHTS or (term == "type" and _ACCESS_IN_TYPE.search(statement.value)):
                self._add_rights(statement)
                continue
            elif term == "embargoEnd":
                self._add_end(statement)
                continue
            elif term == "available" and statement.scheme == "W3CDTF":
                self.available.append(statement.value)
            elif term == "description" and len(statement.value) < LONGEST_WORDING:
                self.notes.append(statement.value)
            self.kept.append(statement)

    def _add_end(self, statement: Statement) -> None:
        if statement.scheme != "W3CDTF":
            self.kept.append(replace(statement, term="available", field=None))
        elif statement.value[:10] > _NO_DATE:
            self.ends.append(statement.value)

    def _add_rights(self, statement: Statement) -> None:
        term, value = statement.term, statement.value
        claim = claim_in(value, RIGHTS) if len(value) < LONGEST_WORDING else None
        if claim and claim.is_controlled and claim.embargo_end:
            self.ends.append(claim.embargo_end)
        elif claim:
            self.claims.append((claim, term))
        # The status would only repeat its own name.
        if claim and (claim.is_controlled or (term == "accessStatus" and value in STATUSES[claim.status])):
            return
        self.has_unread_condition |= not claim and term in ("accessRights", "accessStatus")
        url = licence_in(value) if len(value) < _LONGEST_LICENCE_NOTE else None
        if url := url or (web_address(value) if term == "license" else None):
            self.licences.append((url != value, url))
        if term in _AS_TEXT or statement.field or (url == value and statement.lang):
            lang = None if url == value else statement.lang
            statement = replace(statement, term=_AS_TEXT.get(term, term), lang=lang, field=None)
        self.kept.append(statement)

    def claims_in_notes(self) -> list[tuple[Claim, str]]:
        likely = (note for note in self.notes if not note.isascii() or any(word in note for word in _NOTE_WORDS))
        return [(claim, "description") for note in likely if (claim := claim_in(note, NOTE))]


def _strongest(claims: list[tuple[Claim, str]]) -> tuple[Claim, str]:
    """Return the least open claim. A controlled term is preferred to words, unless it says "open"."""
    return max(claims, key=lambda pair: (pair[0].is_controlled and pair[0].status != OPEN, _rank(pair[0])))


def _rank(claim: Claim) -> tuple[int, bool]:
    return _CLOSEDNESS[claim.status], claim.is_controlled


def _release_date(evidence: _Evidence) -> str | None:
    """Return the date on which the full text becomes available, unless that is only when it was deposited."""
    if not evidence.available:
        return None
    latest = max(evidence.available)
    earlier = (s.value[:10] for s in evidence.kept if s.term in _EARLIER_DATES and s.scheme == "W3CDTF")
    return latest if latest[:10] > max(earlier, default="") else None


def _decide(evidence: _Evidence, source: SourceContext) -> tuple[str | None, str | None, str | None]:
    """Return the status, its basis and the end of the embargo."""
    # A note is often left as it was when an embargo is lifted, so it counts only if no rights give a status.
    claims = evidence.claims
    if not claims or _strongest(claims)[0].status != OPEN:
        notes = evidence.claims_in_notes()
        claims = claims or notes
    else:
        notes = []
    ends = evidence.ends or [claim.embargo_end for claim, _ in (*claims, *notes) if claim.embargo_end]
    end = max(ends, key=lambda date: last_day(date) or "9999", default=None)
    if claims:
        claim, term = _strongest(claims)
        status, basis, is_controlled = claim.status, None if claim.is_controlled else term, claim.is_controlled
    elif end:
        return EMBARGOED, "embargoEnd", end
    elif source.default_access and not (source.default_access == OPEN and evidence.has_unread_condition):
        status, basis, is_controlled = source.default_access, SOURCE_DEFAULT, False
    else:
        return None, None, None
    if status == EMBARGOED:
        return status, basis, end or _release_date(evidence)
    if status == OPEN:
        # "Open" is a promise if it was written before the embargo's end, and the source must say it again.
        if source.datestamp and (release := end or _release_date(evidence)) and release[:10] > source.datestamp:
            return EMBARGOED, "embargoEnd" if end else "available", release
        if end and not source.datestamp and not is_controlled:
            return EMBARGOED, "embargoEnd", end
    return status, basis, end


def describe_access(record: Record, source: SourceContext) -> None:
    """Replace the record's statements of `access.TERMS` by decided ones."""
    evidence = _Evidence(record.statements)
    added = links.choose_links(evidence.links, record)
    # A file that its address does not reveal is written in its own way, so an equal identifier would repeat it.
    listed = {file.value for file in added if file.term == "fullText" and not file.basis}
    kept = [s for s in evidence.kept if s.term != "identifier" or s.value not in listed] if listed else evidence.kept
    status, basis, end = _decide(evidence, source)
    if status:
        added.append(Statement("accessStatus", STATUSES[status].eu_repo, code=status, basis=basis))
    if end and (day := last_day(end)):
        added.append(Statement("embargoEnd", day))
        if not any(day.startswith(date[:10]) for date in evidence.available):
            added.append(Statement("available", end, scheme="W3CDTF"))
    if evidence.licences:
        is_derived, url = min(evidence.licences, key=lambda licence: licence[0])
        added.append(Statement("license", url, basis="rights" if is_derived or licence_in(url) else None))
    record.statements = kept + added
