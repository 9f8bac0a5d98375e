"""Reads JPCOAR 1.0 to 2.1, the schema of Japanese institutional repositories."""

import re

from lxml.etree import _Element

from metadata_formats import reader_base
from metadata_formats.reader_base import Reader
from metadata_formats.readers.xml_paths import Handlers, PathReader, skip
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.records import keep_marks
from metadata_formats.secrecy.set_and_file_names import marks_in_name
from metadata_formats.xml_text import LANG, local_name

_NAMESPACES = (
    *(f"https://github.com/JPCOAR/schema/blob/master/{version}/" for version in ("1.0", "2.0", "2.1")),
    *(f"https://irdb.nii.ac.jp/schema/jpcoar/{version}/" for version in ("1.0", "2.0")),
)
# These tag the pronunciation of a Japanese value.
_READINGS = ("ja-kana", "ja-latn")
_PAGES = re.compile(r"(\d+) ?(?:pages?|p\.?|ページ|頁)")


def _is_reading(lang: str | None) -> bool:
    return (lang or "").lower() in _READINGS


def _forms(reader: PathReader, parent: _Element, name: str) -> list[tuple[str, str | None]]:
    """Return the forms of one value, each with its language. They keep their order, but readings come last."""
    forms = [(text, form.get(LANG)) for form in parent.iterchildren(f"{{*}}{name}") if (text := reader.take(form))]
    return sorted(forms, key=lambda form: _is_reading(form[1]))


def _add_first_form(reader: PathReader, term: str, parent: _Element, name: str) -> None:
    """Add the name of a body once, in Japanese if it is given so. Its translation would count as a second body."""
    forms = [form for form in parent.iterchildren(f"{{*}}{name}") if (form.text or "").strip()]
    if forms:
        form = min(forms, key=lambda form: (_is_reading(form.get(LANG)), form.get(LANG) != "ja"))
        reader.add(term, reader.take(form), form.get(LANG))


def _read_title(reader: PathReader, title: _Element) -> None:
    reader.add("alternative" if _is_reading(title.get(LANG)) else "title", reader.take(title), title.get(LANG))


def _read_person(reader: PathReader, person: _Element) -> None:
    element = local_name(person)
    is_supervisor = person.get("contributorType", "").lower() == "supervisor"
    term = "advisor" if is_supervisor else element
    if not (names := _forms(reader, person, f"{element}Name")):
        given = {lang: text for text, lang in _forms(reader, person, "givenName")}
        families = _forms(reader, person, "familyName")
        names = [(", ".join(filter(None, (family, given.get(lang)))), lang) for family, lang in families]
    if not names and not len(person):
        names = [(reader.take(person), person.get(LANG))]
    orcid = person.find("{*}nameIdentifier[@nameIdentifierScheme='ORCID']")
    names += _forms(reader, person, f"{element}Alternative")
    reader.add_person(term, names, None if orcid is None else orcid.text or orcid.get("nameIdentifierURI"))
    for affiliation in person.iterchildren("{*}affiliation"):
        body = "organization" if term == "creator" else "contributorOrganization"
        _add_first_form(reader, body, affiliation, "affiliationName")


def _read_relation(reader: PathReader, relation: _Element) -> None:
    meaning = reader_base.qualified_meaning("relation", relation.get("relationType", ""))
    for part in relation.iterchildren("{*}relatedIdentifier", "{*}relatedTitle"):
        reader.add(meaning.term if meaning else "relation", reader.take(part), part.get(LANG))


def _read_file(reader: PathReader, file: _Element) -> None:
    """Read the file of the full text. Others, such as the summary and the examiners' report, are relations."""
    address = file.find("{*}URI")
    is_full_text = address is None or address.get("objectType", "fulltext") == "fulltext"
    media_type = reader.take(file.find("{*}mimeType")) if is_full_text else ""
    if address is not None:
        keep_marks(reader.record, (("URI", mark) for mark in marks_in_name(address.get("label", ""))))
        reader.add("identifier" if is_full_text else "relation", url := reader.take(address))
        if is_full_text and url:
            reader.record.statements.append(Statement("fullText", url, code=media_type or None))
    if not is_full_text:
        return
    reader.add("format", media_type, scheme="IMT")
    reader.add("available", reader.take(file.find("{*}date[@dateType='Available']")))
    for extent in map(reader.take, file.iterchildren("{*}extent")):
        pages = _PAGES.fullmatch(extent)
        reader.add("page" if pages else "extent", pages[1] if pages else extent)


def _add_citation(reader: PathReader, root: _Element) -> None:
    volume, issue, start, end = (
        reader.take(root.find(f"{{*}}{name}")) for name in ("volume", "issue", "pageStart", "pageEnd")
    )
    reader.add("page", "-".join(filter(None, (start, end))))
    if numbers := volume + (f"({issue})" if issue else ""):
        reader.add("bibliographicCitation", ", ".join(filter(None, (root.findtext("{*}sourceTitle"), numbers))))


_HANDLERS: Handlers = {
    "title": _read_title,
    "creator": _read_person,
    "contributor": _read_person,
    "degreeGrantor": lambda reader, body: _add_first_form(reader, "grantor", body, "degreeGrantorName"),
    "relation": _read_relation,
    "file": _read_file,
    **dict.fromkeys(("volume", "issue", "pageStart", "pageEnd"), skip),
}


def read_jpcoar(root: _Element) -> Record:
    reader = PathReader("jpcoar", _HANDLERS)
    reader.read_children(root)
    _add_citation(reader, root)
    return reader.finish(root)


READER = Reader("jpcoar", read_jpcoar, ("jpcoar",), _NAMESPACES, recognises=lambda root: True)
