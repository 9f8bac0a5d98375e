"""Chooses a record's landing page and its full-text files. The source's identifiers stay beside them."""

from metadata_formats.access import FROM_ADDRESS
from metadata_formats.normalisers.encoding_schemes import normal_form
from metadata_formats.normalisers.links import DOCUMENT_TYPES, Link, Role, is_persistent, link_of
from metadata_formats.record import UNKNOWN_ELEMENT, Record, Statement

_RELATIONS = ("relation", "hasFormat", "hasPart")
TERMS = frozenset(("landingPage", "fullText", "identifier", "format", *_RELATIONS))
_DOCUMENT_TYPES = frozenset(filter(None, DOCUMENT_TYPES.values()))


def _media_type(text: str | None) -> str | None:
    media_type = (normal_form(text, "IMT") or "").partition(";")[0].strip() if text else ""
    return media_type if media_type not in ("", "application/octet-stream") else None


def _landing_page(links: list[tuple[Statement, Link]]) -> Statement | None:
    """Return the page that the source names as such, or else the first of the best kind."""
    pages = [(s.term != "landingPage", link.role, link.url) for s, link in links if link.role < Role.DOCUMENT]
    if not pages:
        return None
    is_derived, _, url = min(pages, key=lambda page: page[:2])
    # It has the scheme of an equal identifier, so that writers see the repetition.
    scheme = "DOI" if "10." in url and normal_form(url, "DOI") else "URI"
    return Statement("landingPage", url, None, scheme, basis=FROM_ADDRESS if is_derived else None)


def _files(links: list[tuple[Statement, Link]], formats: list[str]) -> list[Statement]:
    """Return the documents. Other files count only if the source lists them as the work, and lists no document."""
    types = _DOCUMENT_TYPES.intersection(formats)
    usual_type = next(iter(types)) if len(types) == 1 else None
    documents: dict[str, Statement] = {}
    others: dict[str, Statement] = {}
    for statement, link in sorted(links, key=lambda pair: pair[0].term != "fullText"):
        is_document = link.role == Role.DOCUMENT
        is_listed = statement.term == "fullText" and link.role != Role.NOTHING and not is_persistent(link.url)
        if not (is_document or is_listed):
            continue
        guess = (link.media_type or usual_type) if is_document else None
        media_type = _media_type(statement.code) or guess
        basis = FROM_ADDRESS if is_document and media_type == guess else None
        is_other = media_type not in _DOCUMENT_TYPES if media_type else link.role == Role.OTHER_FILE
        file = Statement("fullText", link.url, None, "URI", media_type, basis=basis)
        (others if is_other else documents).setdefault(link.url, file)
    return list((documents or others).values())


def choose_links(stated: list[Statement], record: Record) -> list[Statement]:
    """Return the statements of the landing page and the files, given those of the record that have one of `TERMS`."""
    links, related, formats = [], [], []
    for statement in stated:
        if statement.term == "format":
            formats.append(statement.value)
        elif statement.term in _RELATIONS:
            related.append(statement)
        elif link := link_of(statement.value):
            links.append((statement, link))
        elif statement.term != "identifier":
            record.report(UNKNOWN_ELEMENT, statement)
    if related:
        # EPrints may give the files as relations. They lie under the record's own page.
        folders = tuple(link.url.rstrip("/") + "/" for _, link in links if link.role == Role.PAGE)
        below = ((s, link_of(s.value)) for s in related if s.value.startswith(folders))
        links += [(s, link) for s, link in below if link and link.role == Role.DOCUMENT]
    files = _files(links, formats)
    urls = {file.value for file in files}
    page = _landing_page([(s, link) for s, link in links if link.url not in urls])
    return [page, *files] if page else files
