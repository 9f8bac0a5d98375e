"""MODS 3, alone or inside METS, after the Library of Congress's mapping to Dublin Core and the Texas ETD profile."""

from collections.abc import Callable

from lxml.etree import _Element

from metadata_formats import secrecy
from metadata_formats.chinese import HAN
from metadata_formats.namespaces import XML
from metadata_formats.readers import fields
from metadata_formats.readers.dublin_core import read_dublin_core
from metadata_formats.readers.elements import text_of
from metadata_formats.readers.fields import Meaning
from metadata_formats.readers.reader import Reader
from metadata_formats.record import Problem, Record

MODS = "http://www.loc.gov/mods/v3"
METS = "http://www.loc.gov/METS/"

_LANG = f"{{{XML}}}lang"
_HREF = "{http://www.w3.org/1999/xlink}href"
# A name with several roles is stated once, in the first of these that it has.
_ROLE_ORDER = ("creator", "advisor", "grantor", "committeeMember")


def _name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _text(element: _Element) -> str:
    return (text_of(element) if len(element) else element.text or "").strip()


def _texts(parent: _Element, path: str) -> list[str]:
    return [text for each in parent.iterfind(path) if (text := _text(each))]


def _add(record: Record, meaning: Meaning | None, element: _Element, value: str) -> None:
    fields.add(record, meaning, str(element.tag), value, element.get(_LANG) or element.get("lang"))


def _title_of(info: _Element) -> str:
    article, title = ("".join(_texts(info, f"{{*}}{part}")) for part in ("nonSort", "title"))
    joint = "" if article.endswith(("'", "’", "-")) or HAN.search(article) else " "
    whole = ": ".join([f"{article}{joint}{title}".strip(), *_texts(info, "{*}subTitle")]).lstrip(": ")
    return ". ".join([whole, *_texts(info, "{*}partNumber"), *_texts(info, "{*}partName")])


def _title(record: Record, info: _Element) -> None:
    lang = next(filter(None, (each.get(_LANG) or each.get("lang") for each in info.iter("*"))), None)
    fields.add(record, Meaning("alternative" if info.get("type") else "title"), "", _title_of(info), lang)


def _parts_of(name: _Element) -> list[str]:
    """Of a person, the whole name; of a body, its units from the largest down."""
    family, given = (" ".join(_texts(name, f"{{*}}namePart[@type='{kind}']")) for kind in ("family", "given"))
    if family or given:
        return [fields.person_named(family, given)]
    parts = [_text(part) for part in name.iterchildren("{*}namePart") if not part.get("type")]
    return list(filter(None, parts)) or _texts(name, "{*}displayForm")


def _joined(name: _Element) -> str:
    *larger, last = _parts_of(name) or [""]
    joint = ". " if name.get("type") in ("corporate", "conference") else ", "
    return joint.join([*(part.rstrip(".,") for part in larger), last])


def _agent(record: Record, name: _Element) -> None:
    written = (_text(each) or each.get("valueURI", "") for each in name.iterfind("{*}role/{*}roleTerm"))
    roles = [role for role in written if role]
    if roles and all(map(fields.is_administrative, roles)):
        return
    terms = [term for role in roles if (term := fields.term_of_role(role))]
    if not roles and (name.get("type") in (None, "personal") or name.get("usage") == "primary"):
        terms = ["creator"]
    term = next((term for term in (*_ROLE_ORDER, *terms) if term in terms), "contributor")
    if term == "grantor" and len(parts := _parts_of(name)) > 1:
        _add(record, Meaning(term), name, parts[0].rstrip("."))
        _add(record, Meaning("organization"), name, ". ".join(parts[1:]))
    else:
        _add(record, Meaning(term), name, _joined(name))
    for affiliation in _texts(name, "{*}affiliation"):
        _add(record, Meaning("organization" if term == "creator" else "contributorOrganization"), name, affiliation)


def _subject(record: Record, subject: _Element) -> None:
    """Its parts are one heading with subdivisions. A place or a time that stands alone is coverage."""
    parts = []
    for part in subject.iterchildren("*"):
        kind = _name(part)
        if kind in ("cartographics", "geographicCode"):
            _leaves(record, part, "subject")
        elif kind == "hierarchicalGeographic":
            parts.append(("geographic", "--".join(_texts(part, "*"))))
        else:
            parts.append((kind, {"name": _joined, "titleInfo": _title_of}.get(kind, _text)(part)))
    parts = [(kind, text) for kind, text in parts if text]
    meaning = fields.qualified("subject", subject.get("authority", ""))
    if len(parts) > 1 and subject.get("authority"):
        _add(record, meaning, subject, "--".join(text for _, text in parts))
        return
    for kind, text in parts or [("topic", subject.text or "")]:
        _add(record, fields.listed("subject", kind) or meaning, subject, text)


def _related(record: Record, item: _Element) -> None:
    titles = [_title_of(info) for info in item.iterchildren("{*}titleInfo")]
    addresses = [*_texts(item, "{*}identifier"), *_texts(item, "{*}location/{*}url"), item.get(_HREF, "")]
    value = next(filter(None, [*titles, *addresses, item.text]), "")
    _add(record, fields.qualified("relation", item.get("type", "")), item, value)


def _origin(record: Record, origin: _Element) -> None:
    for element in origin.iterchildren("*"):
        name, point = _name(element), element.get("point")
        meaning = fields.listed("originInfo", name)
        if name == "dateOther":
            meaning = fields.qualified("date", element.get("type", ""))
        if point == "start" and (ends := _texts(origin, f"{{*}}{name}[@point='end']")):
            _add(record, meaning, element, f"{_text(element)}/{ends[0]}")
        elif name == "agent":
            _add(record, Meaning("publisher"), element, _joined(element))
        elif point != "end" or origin.find(f"{{*}}{name}[@point='start']") is None:
            _add(record, meaning, element, _text(element))


def _typed(element_name: str, attribute: str) -> Callable[[Record, _Element], None]:
    """For an element whose attribute does what a qualifier does in DSpace."""

    def read(record: Record, element: _Element) -> None:
        qualifier = element.get(attribute, "")
        if element.get("invalid") != "yes" and not fields.is_administrative(qualifier):
            _add(record, fields.qualified(element_name, qualifier), element, _text(element) or element.get(_HREF, ""))

    return read


def _leaves(record: Record, element: _Element, parent: str) -> None:
    name = _name(element)
    meaning = fields.listed(parent, name)
    if name == "recordInfo" or fields.is_administrative(name):
        return
    if meaning or element.find("*") is None:
        _add(record, meaning, element, _text(element))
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
    "note": _typed("description", "type"),
    "accessCondition": _typed("rights", "type"),
}


def read_mods(root: _Element) -> Record:
    record = Record()
    for element in root.iterchildren("*"):
        if secrecy.names_secrecy_field(element.get("displayLabel", "")):
            _add(record, Meaning(secrecy.TERM), element, _text(element))
        elif element.get("shareable") == "no":
            # Text that the cataloguer may not pass on, such as a publisher's abstract.
            record.problems.append(Problem("not to be shared", str(element.tag), ""))
        elif read := _PARTS.get(_name(element)):
            read(record, element)
        else:
            _leaves(record, element, "mods")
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
