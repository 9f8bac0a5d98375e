"""Reads MODS 3, alone or inside METS, by the Library of Congress's Dublin Core mapping and the Texas ETD profile."""

import re
from collections.abc import Callable
from itertools import islice

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import reader_base, secrecy
from metadata_formats.degrees import find_level
from metadata_formats.marc import dissertation_notes
from metadata_formats.names import RANK
from metadata_formats.reader_base import Meaning, Reader
from metadata_formats.readers.dublin_core import read_dublin_core
from metadata_formats.readers.file_lists import add_mets_files
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.text import HAN
from metadata_formats.xml_text import LANG, local_name, text_of

# Courtesy titles are dropped from a name. "Jr." is kept, because it identifies the person.
_COURTESY = re.compile(rf"(?:(?:Dr|Prof(?:essor)?|Mrs?|Ms|Miss|Ph\.? ?D|先生|女士|{RANK})[., ]*)+")
# Other terms of address name a post or a degree: "(Mathematics Professor)", "M.D.".
_POST = re.compile(
    r"^\(|\b(?:prof|lecturer|instructor|dean|chair|doctor|dr|fellow|emerit)|^(?:[A-Z][a-z]{0,2}\.){2}", re.IGNORECASE
)

MODS = "http://www.loc.gov/mods/v3"
METS = "http://www.loc.gov/METS/"

_HREF = "{http://www.w3.org/1999/xlink}href"
_DEGREE_NOTES = {"degree": "degreeTitle", "level": "degreeLevel"}
_TERM_OF_URL = {"raw object": "fullText", "preview": "relation"}
_GLOBAL_IDENTIFIERS = {"issn": "ISSN", "eissn": "ISSN", "isbn": "ISBN", "doi": "DOI", "uri": None, "url": None}


def stripped_text(element: _Element) -> str:
    return (text_of(element) if len(element) else element.text or "").strip()


def texts(parent: _Element, path: str) -> list[str]:
    return [text for element in parent.iterfind(path) if (text := stripped_text(element))]


def title_of(info: _Element) -> str:
    article, title = ("".join(texts(info, f"{{*}}{part}")) for part in ("nonSort", "title"))
    separator = "" if article.endswith(("'", "’", "-")) or HAN.search(article) else " "
    whole = ": ".join([f"{article}{separator}{title}".strip(), *texts(info, "{*}subTitle")]).lstrip(": ")
    return ". ".join([whole, *texts(info, "{*}partNumber"), *texts(info, "{*}partName")])


def name_parts(name: _Element) -> list[str]:
    """Return a person's name and its suffixes, or an organisation's units from the largest down."""
    family, given = (" ".join(texts(name, f"{{*}}namePart[@type='{kind}']")) for kind in ("family", "given"))
    untyped = (stripped_text(part) for part in name.iterchildren("{*}namePart") if not part.get("type"))
    parts = [reader_base.join_person_name(family, given)] if family or given else list(filter(None, untyped))
    if not parts:
        return texts(name, "{*}displayForm")
    additions = (text.strip(", ") for text in texts(name, "{*}namePart[@type='termsOfAddress']"))
    kept = (text for text in additions if not (_COURTESY.fullmatch(text) or _POST.search(text)))
    return parts + [text for text in kept if text not in parts[-1].split()]


def whole_name(name: _Element) -> str:
    *larger, last = name_parts(name) or [""]
    separator = ". " if name.get("type") in ("corporate", "conference") else ", "
    return separator.join([*(part.rstrip("," + separator) for part in larger), last])


def _add(record: Record, meaning: Meaning | None, element: _Element, value: str) -> None:
    reader_base.add(record, meaning, str(element.tag), value, element.get(LANG) or element.get("lang"))


def _read_title(record: Record, info: _Element) -> None:
    lang = next(filter(None, (part.get(LANG) or part.get("lang") for part in info.iter("*"))), None)
    reader_base.add(record, Meaning("alternative" if info.get("type") else "title"), "", title_of(info), lang)


def _orcid_in(element: _Element) -> str | None:
    text = element.get("valueURI") or (element.text or "").strip()
    return text if text and "orcid" in f"{element.get('type')} {element.get('authority')} {text}".lower() else None


def _read_name(record: Record, name: _Element) -> None:
    written = (
        stripped_text(role_term) or role_term.get("valueURI", "") for role_term in name.iterfind("{*}role/{*}roleTerm")
    )
    roles = [role for role in written if role]
    if roles and all(map(reader_base.is_administrative, roles)):
        return
    is_author = not roles and (name.get("type") in (None, "personal") or name.get("usage") == "primary")
    term = "creator" if is_author else reader_base.term_of_roles(roles) or "contributor"
    if term == "grantor" and len(parts := name_parts(name)) > 1:
        _add(record, Meaning(term), name, parts[0].rstrip("."))
        _add(record, Meaning("organization"), name, ". ".join(parts[1:]))
    elif term == "organization" and any("granting" in role.lower() for role in roles):
        record.statements.append(Statement(term, whole_name(name), basis="grantor"))
    else:
        orcid = next(filter(None, map(_orcid_in, (name, *name.iterchildren("{*}nameIdentifier")))), None)
        reader_base.add(
            record, Meaning(term), str(name.tag), whole_name(name), name.get(LANG) or name.get("lang"), orcid
        )
    for affiliation in texts(name, "{*}affiliation"):
        _add(record, Meaning("organization" if term == "creator" else "contributorOrganization"), name, affiliation)


def _read_subject(record: Record, subject: _Element) -> None:
    """Read a subject. Under an authority its parts form one heading. A place or a time alone is coverage."""
    parts = []
    for part in subject.iterchildren("*"):
        kind = local_name(part)
        if kind in ("cartographics", "geographicCode"):
            _read_leaves(record, part, "subject")
        elif kind == "hierarchicalGeographic":
            parts.append(("geographic", "--".join(texts(part, "*"))))
        else:
            parts.append((kind, {"name": whole_name, "titleInfo": title_of}.get(kind, stripped_text)(part)))
    parts = [(kind, text) for kind, text in parts if text]
    meaning = reader_base.qualified_meaning("subject", subject.get("authority", ""))
    if len(parts) > 1 and subject.get("authority"):
        _add(record, meaning, subject, "--".join(text for _, text in parts))
        return
    for kind, text in parts or [("topic", subject.text or "")]:
        _add(record, reader_base.listed_meaning("subject", kind) or meaning, subject, text)


def _read_related_item(record: Record, item: _Element) -> None:
    """Read a related item's title, URLs and global identifiers. A local number is used only if it has none."""
    meaning = reader_base.qualified_meaning("relation", item.get("type", "")) or Meaning("relation")
    titles = filter(None, map(title_of, item.iterchildren("{*}titleInfo")))
    values: list[tuple[str, str | None]] = [(title, None) for title in islice(titles, 1)]
    numbers = []
    for identifier in item.iterchildren("{*}identifier"):
        kind, text = identifier.get("type", "").lower(), stripped_text(identifier)
        if text and identifier.get("invalid") != "yes":
            if kind in _GLOBAL_IDENTIFIERS or text.startswith(("http://", "https://", "urn:")):
                values.append((text, _GLOBAL_IDENTIFIERS.get(kind)))
            else:
                numbers.append(text)
    values += ((url, None) for url in (*texts(item, "{*}location/{*}url"), item.get(_HREF)) if url)
    for value, scheme in values or [(numbers.pop(0) if numbers else item.text or "", None)]:
        _add(record, meaning._replace(scheme=scheme), item, value)
    # Its authors, its imprint and the pages within it have no term, so they are reported.
    others = item.iterchildren("{*}name", "{*}originInfo", "{*}part")
    details = (
        whole_name(child) if local_name(child) == "name" else " ".join(text_of(child).split()) for child in others
    )
    for unmapped in (*numbers, *details):
        _add(record, None, item, unmapped)


def _read_origin(record: Record, origin: _Element) -> None:
    for element in origin.iterchildren("*"):
        name, point = local_name(element), element.get("point")
        meaning = reader_base.listed_meaning("originInfo", name)
        if name == "dateOther":
            meaning = reader_base.qualified_meaning("date", element.get("type", ""))
        if point == "start" and (ends := texts(origin, f"{{*}}{name}[@point='end']")):
            _add(record, meaning, element, f"{stripped_text(element)}/{ends[0]}")
        elif name == "agent":
            _add(record, Meaning("publisher"), element, whole_name(element))
        elif point != "end" or origin.find(f"{{*}}{name}[@point='start']") is None:
            _add(record, meaning, element, stripped_text(element))


def _qualified_reader(element_name: str, attribute: str) -> Callable[[Record, _Element], None]:
    """Return a reader for an element whose `attribute` works like a DSpace qualifier."""

    def read(record: Record, element: _Element) -> None:
        qualifier = element.get(attribute, "")
        if element.get("invalid") != "yes" and not reader_base.is_administrative(qualifier):
            _add(
                record,
                reader_base.qualified_meaning(element_name, qualifier),
                element,
                stripped_text(element) or element.get(_HREF, ""),
            )

    return read


_read_plain_note = _qualified_reader("description", "type")
_read_condition_text = _qualified_reader("rights", "type")


def _read_condition(record: Record, condition: _Element) -> None:
    """Read an accessCondition. Its text is often only the label of a licence or a status, whose address is a link."""
    _read_condition_text(record, condition)
    if stripped_text(condition):
        _add(record, Meaning("rights"), condition, condition.get(_HREF) or condition.get("valueURI", ""))


def _read_location(record: Record, location: _Element) -> None:
    if location.find("*") is None:
        _read_leaves(record, location, "mods")
    for child in location.iterchildren("*"):
        if local_name(child) == "url" and (term := _TERM_OF_URL.get(child.get("access", ""))):
            _add(record, Meaning(term), child, stripped_text(child))
        else:
            _read_leaves(record, child, "location")


def _read_note(record: Record, note: _Element) -> None:
    kind, text = note.get("type", "").lower(), stripped_text(note)
    if kind in ("thesis", "dissertation") and text:
        _add(record, Meaning("description"), note, text)
        record.statements += dissertation_notes.read_note_text(text)
    elif kind in _DEGREE_NOTES and len(text) < 120 and find_level(text):
        _add(record, Meaning(_DEGREE_NOTES[kind]), note, text)
    else:
        _read_plain_note(record, note)


def _read_leaves(record: Record, element: _Element, parent: str) -> None:
    name = local_name(element)
    meaning = reader_base.listed_meaning(parent, name)
    if name == "recordInfo" or reader_base.is_administrative(name):
        return
    if meaning or element.find("*") is None:
        _add(record, meaning, element, stripped_text(element))
    else:
        for child in element.iterchildren("*"):
            _read_leaves(record, child, name)


_ELEMENT_READERS = {
    "titleInfo": _read_title,
    "name": _read_name,
    "subject": _read_subject,
    "relatedItem": _read_related_item,
    "originInfo": _read_origin,
    "classification": _qualified_reader("subject", "authority"),
    "identifier": _qualified_reader("identifier", "type"),
    "note": _read_note,
    "accessCondition": _read_condition,
    "location": _read_location,
}


def read_mods(root: _Element) -> Record:
    record = Record()
    for element in root.iterchildren("*"):
        if secrecy.names_secrecy_field(element.get("displayLabel", "")):
            _add(record, Meaning(secrecy.TERM), element, stripped_text(element))
        elif element.get("shareable") == "no":
            # Text that the cataloguer may not pass on, such as a publisher's abstract.
            record.problems.append(Problem("not to be shared", str(element.tag), ""))
        elif read := _ELEMENT_READERS.get(local_name(element)):
            read(record, element)
        else:
            _read_leaves(record, element, "mods")
    if not record.all("title") and (others := record.all("alternative")):
        record.statements[record.statements.index(others[0])] = replace(others[0], term="title")
    dissertation_notes.drop_duplicate_grantors(record)
    return record


def _read_description(root: _Element) -> Record:
    """Read the first description, which is of the whole work. Later ones describe its parts or repeat it."""
    for data in root.iterfind("{*}dmdSec/{*}mdWrap[@MDTYPE='MODS']/{*}xmlData"):
        # EPrints leaves out the mods element.
        return read_mods(next(data.iter("{*}mods"), data))
    for data in root.iterfind("{*}dmdSec/{*}mdWrap[@MDTYPE='DC']/{*}xmlData"):
        return read_dublin_core(data)
    return Record()


def read_mets(root: _Element) -> Record:
    record = _read_description(root)
    add_mets_files(record, root)
    return record


MODS_READER = Reader("mods", read_mods, ("mods",), (MODS,), recognises=lambda root: root.find("titleInfo") is not None)
METS_READER = Reader("mets", read_mets, ("mets",), (METS,))
