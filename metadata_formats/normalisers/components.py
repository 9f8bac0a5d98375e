"""DCMI Period, Point and Box: labelled components, as in "name=Perth; east=115.85717; north=-31.95301;"."""

import re
from collections.abc import Mapping

# WH/T 68's own example writes "start:1914".
_COMPONENT = re.compile(r"(\w+) ?[=:：＝] ?(.*)")
_BREAK = re.compile(r"(?<!\\)[;；]")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)", re.ASCII)

_POINT = ("name", "east", "north", "elevation", "units", "zunits", "projection")
_BOX = (
    *("name", "northlimit", "eastlimit", "southlimit", "westlimit"),
    *("uplimit", "downlimit", "units", "zunits", "projection"),
)
_WORDS = ("name", "units", "zunits", "projection")
_DEGREES = {"east": 180, "west": 180, "north": 90, "south": 90}


def components(text: str, labels: tuple[str, ...]) -> dict[str, str] | None:
    """The components in the order of `labels`; None unless each has one of them, once."""
    found = {}
    for part in filter(None, map(str.strip, _BREAK.split(text))):
        component = _COMPONENT.fullmatch(part)
        if not component or not component[2] or (label := component[1].lower()) not in labels or label in found:
            return None
        found[label] = component[2]
    return {label: found[label] for label in labels if label in found} or None


def joined(parts: Mapping[str, str]) -> str:
    return " ".join(f"{label}={value};" for label, value in parts.items())


def _place(text: str, labels: tuple[str, ...]) -> dict[str, str] | None:
    parts = components(text, labels) or {}
    in_degrees = "projection" not in parts and "deg" in parts.get("units", "degrees").lower()
    numbers = {label: value.replace(" ", "") for label, value in parts.items() if label not in _WORDS}
    for label, number in numbers.items():
        limit = _DEGREES.get(label.removesuffix("limit")) if in_degrees else None
        if not _NUMBER.fullmatch(number) or (limit and abs(float(number)) > limit):
            return None
    return parts | numbers if numbers else None


def point(text: str) -> str | None:
    parts = _place(text, _POINT)
    return joined(parts) if parts and {"east", "north"} <= parts.keys() else None


def box(text: str) -> str | None:
    """A box may be open on any side, and may cross the 180th meridian, but cannot be upside down."""
    parts = _place(text, _BOX)
    if not parts or float(parts.get("southlimit", "-inf")) > float(parts.get("northlimit", "inf")):
        return None
    return joined(parts)
