"""MODS 3, alone or inside METS, after the Library of Congress's mapping to Dublin Core and the Texas ETD profile."""

from collections.abc import Callable
from itertools import islice

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.marc import theses
from metadata_formats.namespaces import XML
from metadata_formats.normalisers.degrees import level_in
from metadata_formats.readers import fields
from metadata_formats.readers.dublin_core import read_dublin_core
from metadata_formats.readers.fields import Meaning
from metadata_formats.readers.mods_text import parts_of, texts, title_of, trimmed, whole_name
from metadata_formats.readers.reader import Reader
from metadata_formats.record import Problem, Record
from metadata_formats.xml_text import text_of

MODS = "http://www.loc.gov/mods/v3"
METS = "http://www.loc.gov/METS/"

_LANG = f"{{{XML}}}lang"
_HREF = "{http://www.w3.org/1999/xlink}href"
_DEGREE_NOTES = {"degree": "degreeTitle", "level": "degreeLevel"}
_GLOBAL_IDENTIFIERS = {"issn": "ISSN", "eissn": "ISSN", "isbn": "ISBN", "doi": "DOI", "uri": None, "url": None}


def _name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _add(record: Record, meaning: Meaning | None, element: _Element, value: str) -> None:
    fields.add(record, meaning, str(element.tag), value, element.get(_LANG) or element.get("lang"))


def _title(record: Record, info: _Element) -> None:
    lang = next(filter(None, (each.get(_LANG) or each.get("lang") for each in info.iter("*"))), None)
    fields.add(record, Meaning("alternative" if info.get("type") else "title"), "", title_of(info), lang)


def _agent(record: Record, name: _Element) -> None:
    written = (trimmed(each) or each.get("valueURI", "") for each in name.iterfind("{*}role/{*}roleTerm"))
    roles = [role for role in written if role]
    if roles and all(map(fields.is_administrative, roles)):
        return
    is_author = not roles and (name.get("type") in (None, "personal") or name.get("usage") == "primary")
    term = "creator" if is_author else fields.term_of_roles(roles) or "contributor"
    if term == "grantor" and len(parts := parts_of(name)) > 1:
        _add(record, Meaning(term), name, parts[0].rstrip("."))
        _add(record, Meaning("organization"), name, ". ".join(parts[1:]))
    else:
        _add(record, Meaning(term), name, whole_name(name))
    for affiliation in texts(name, "{*}affiliation"):
        _add(record, Meaning("organization" if term == "creator" else "contributorOrganization"), name, affiliation)


def _subject(record: Record, subject: _Element) -> None:
    """Its parts are one heading with subdivisions. A place or a time that stands alone is coverage."""
    parts = []
    for part in subject.iterchildren("*"):
        kind = _name(part)
        if kind in ("cartographics", "geographicCode"):
            _leaves(record, part, "subject")
        elif kind == "hierarchicalGeographic":
            parts.append(("geographic", "--".join(texts(part, "*"))))
        else:
            parts.append((kind, {"name": whole_name, "titleInfo": title_of}.get(kind, trimmed)(part)))
    parts = [(kind, text) for kind, text in parts if text]
    meaning = fields.qualified("subject", subject.get("authority", ""))
    if len(parts) > 1 and subject.get("authority"):
        _add(record, meaning, subject, "--".join(text for _, text in parts))
        return
    for kind, text in parts or [("topic", subject.text or "")]:
        _add(record, fields.listed("subject", kind) or meaning, subject, text)


def _related(record: Record, item: _Element) -> None:
    """Its title and its addresses each stand for the item. Beside those, a local number would mean nothing."""
    meaning = fields.qualified("relation", item.get("type", "")) or Meaning("relation")
    titles = filter(None, map(title_of, item.iterchildren("{*}titleInfo")))
    values: list[tuple[str, str | None]] = [(title, None) for title in islice(titles, 1)]
    numbers = []
    for identifier in item.iterchildren("{*}identifier"):
        kind, text = identifier.get("type", "").lower(), trimmed(identifier)
        if text and identifier.get("invalid") != "yes":
            if kind in _GLOBAL_IDENTIFIERS or text.startswith(("http://", "https://", "urn:")):
                values.append((text, _GLOBAL_IDENTIFIERS.get(kind)))
            else:
                numbers.append(text)
    values += ((url, None) for url in (*texts(item, "{*}location/{*}url"), item.get(_HREF)) if url)
    for value, scheme in values or [(numbers.pop(0) if numbers else item.text or "", None)]:
        _add(record, meaning._replace(scheme=scheme), item, value)
    # Its authors, its imprint and the pages within it have no term either.
    others = item.iterchildren("{*}name", "{*}originInfo", "{*}part")
    details = (whole_name(each) if _name(each) == "name" else " ".join(text_of(each).split()) for each in others)
    for left in (*numbers, *details):
        _add(record, None, item, left)


def _origin(record: Record, origin: _Element) -> None:
    for element in origin.iterchildren("*"):
        name, point = _name(element), element.get("point")
        meaning = fields.listed("originInfo", name)
        if name == "dateOther":
            meaning = fields.qualified("date", element.get("type", ""))
        if point == "start" and (ends := texts(origin, f"{{*}}{name}[@point='end']")):
            _add(record, meaning, element, f"{trimmed(element)}/{ends[0]}")
        elif name == "agent":
            _add(record, Meaning("publisher"), element, whole_name(element))
        elif point != "end" or origin.find(f"{{*}}{name}[@point='start']") is None:
            _add(record, meaning, element, trimmed(element))


def _typed(element_name: str, attribute: str) -> Callable[[Record, _Element], None]:
    """For an element whose attribute does what a qualifier does in DSpace."""

    def read(record: Record, element: _Element) -> None:
        qualifier = element.get(attribute, "")
        if element.get("invalid") != "yes" and not fields.is_administrative(qualifier):
            _add(record, fields.qualified(element_name, qualifier), element, trimmed(element) or element.get(_HREF, ""))

    return read


_plain_note = _typed("description", "type")


def _note(record: Record, note: _Element) -> None:
    kind, text = note.get("type", "").lower(), trimmed(note)
    if kind in ("thesis", "dissertation") and text:
        _add(record, Meaning("description"), note, text)
        record.statements += theses.implied_by(text)
    elif kind in _DEGREE_NOTES and len(text) < 120 and level_in(text):
        _add(record, Meaning(_DEGREE_NOTES[kind]), note, text)
    else:
        _plain_note(record, note)


def _leaves(record: Record, element: _Element, parent: str) -> None:
    name = _name(element)
    meaning = fields.listed(parent, name)
    if name == "recordInfo" or fields.is_administrative(name):
        return
    if meaning or element.find("*") is None:
        _add(record, meaning, element, trimmed(element))
    else:
        for child in element.iterchildren("*"):
            _leaves(record, child, name)


_PARTS = {
    "titleInfo": _title,
    "name": _agent,
    "subject": _subject,
    "relatedItem": _related,
    "originInfo": _origin,
    "classification": _typed("subject", "authority"),
    "identifier": _typed("identifier", "type"),
    "note": _note,
    "accessCondition": _typed("rights", "type"),
}


def read_mods(root: _Element) -> Record:
    record = Record()
    for element in root.iterchildren("*"):
        if secrecy.names_secrecy_field(element.get("displayLabel", "")):
            _add(record, Meaning(secrecy.TERM), element, trimmed(element))
        elif element.get("shareable") == "no":
            # Text that the cataloguer may not pass on, such as a publisher's abstract.
            record.problems.append(Problem("not to be shared", str(element.tag), ""))
        elif read := _PARTS.get(_name(element)):
            read(record, element)
        else:
            _leaves(record, element, "mods")
    if not record.all("title") and (others := record.all("alternative")):
        record.statements[record.statements.index(others[0])] = replace(others[0], term="title")
    theses.settle_grantors(record)
    return record


def read_mets(root: _Element) -> Record:
    """The first description is that of the whole work; later ones are of its parts, or say the same in other terms."""
    for data in root.iterfind("{*}dmdSec/{*}mdWrap[@MDTYPE='MODS']/{*}xmlData"):
        # EPrints leaves out the mods element.
        return read_mods(next(data.iter("{*}mods"), data))
    for data in root.iterfind("{*}dmdSec/{*}mdWrap[@MDTYPE='DC']/{*}xmlData"):
        return read_dublin_core(data)
    return Record()


MODS_READER = Reader("mods", read_mods, ("mods",), (MODS,), recognises=lambda root: root.find("titleInfo") is not None)
METS_READER = Reader("mets", read_mets, ("mets",), (METS,))
