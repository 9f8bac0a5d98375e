"""The text of a MODS element, and of a title or a name that is given in parts."""

import re

from lxml.etree import _Element

from metadata_formats.chinese import HAN
from metadata_formats.normalisers.people import RANK
from metadata_formats.readers import fields
from metadata_formats.xml_text import text_of

# "Jr." tells a son from his father, but these are no part of a name.
_COURTESY = re.compile(rf"(?:(?:Dr|Prof(?:essor)?|Mrs?|Ms|Miss|Ph\.? ?D|先生|女士|{RANK})[., ]*)+")


def trimmed(element: _Element) -> str:
    return (text_of(element) if len(element) else element.text or "").strip()


def texts(parent: _Element, path: str) -> list[str]:
    return [text for each in parent.iterfind(path) if (text := trimmed(each))]


def title_of(info: _Element) -> str:
    article, title = ("".join(texts(info, f"{{*}}{part}")) for part in ("nonSort", "title"))
    joint = "" if article.endswith(("'", "’", "-")) or HAN.search(article) else " "
    whole = ": ".join([f"{article}{joint}{title}".strip(), *texts(info, "{*}subTitle")]).lstrip(": ")
    return ". ".join([whole, *texts(info, "{*}partNumber"), *texts(info, "{*}partName")])


def parts_of(name: _Element) -> list[str]:
    """Of a person, the whole name; of a body, its units from the largest down."""
    family, given = (" ".join(texts(name, f"{{*}}namePart[@type='{kind}']")) for kind in ("family", "given"))
    untyped = (trimmed(part) for part in name.iterchildren("{*}namePart") if not part.get("type"))
    parts = [fields.person_named(family, given)] if family or given else list(filter(None, untyped))
    if not parts:
        return texts(name, "{*}displayForm")
    additions = (text.strip(", ") for text in texts(name, "{*}namePart[@type='termsOfAddress']"))
    return parts + [text for text in additions if not _COURTESY.fullmatch(text) and text not in parts[-1].split()]


def whole_name(name: _Element) -> str:
    *larger, last = parts_of(name) or [""]
    joint = ". " if name.get("type") in ("corporate", "conference") else ", "
    return joint.join([*(part.rstrip("," + joint) for part in larger), last])
