"""Extracts the text of MODS elements, and joins the parts of titles and names."""

import re

from lxml.etree import _Element

from metadata_formats.chinese import HAN
from metadata_formats.normalisers.people import RANK
from metadata_formats.readers import fields
from metadata_formats.xml_text import text_of

# Courtesy titles are dropped from a name. "Jr." is kept, because it identifies the person.
_COURTESY = re.compile(rf"(?:(?:Dr|Prof(?:essor)?|Mrs?|Ms|Miss|Ph\.? ?D|先生|女士|{RANK})[., ]*)+")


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
    parts = [fields.person_named(family, given)] if family or given else list(filter(None, untyped))
    if not parts:
        return texts(name, "{*}displayForm")
    additions = (text.strip(", ") for text in texts(name, "{*}namePart[@type='termsOfAddress']"))
    return parts + [text for text in additions if not _COURTESY.fullmatch(text) and text not in parts[-1].split()]


def whole_name(name: _Element) -> str:
    *larger, last = name_parts(name) or [""]
    separator = ". " if name.get("type") in ("corporate", "conference") else ", "
    return separator.join([*(part.rstrip("," + separator) for part in larger), last])
