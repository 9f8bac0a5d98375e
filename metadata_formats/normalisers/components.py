"""DCMI Period, Point and Box: labelled components, as in "name=Perth; east=115.85717; north=-31.95301;"."""

import re
from collections.abc import Mapping

# start=1914. The example in WH/T 68 writes "start:1914".
_COMPONENT = re.compile(r"(\w+) ?[=:：＝] ?(.*)")
_COMPONENT_BREAK = re.compile(r"(?<!\\)[;；]")
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)", re.ASCII)

_POINT_LABELS = ("name", "east", "north", "elevation", "units", "zunits", "projection")
_BOX_LABELS = (
    *("name", "northlimit", "eastlimit", "southlimit", "westlimit"),
    *("uplimit", "downlimit", "units", "zunits", "projection"),
)
_TEXT_LABELS = ("name", "units", "zunits", "projection")
_DEGREE_LIMITS = {"east": 180, "west": 180, "north": 90, "south": 90}


def parse_components(text: str, labels: tuple[str, ...]) -> dict[str, str] | None:
    """Return the components in the order of `labels`, or None if one is empty, unknown or repeated."""
    values = {}
    for part in filter(None, map(str.strip, _COMPONENT_BREAK.split(text))):
        component = _COMPONENT.fullmatch(part)
        if not component or not component[2] or (label := component[1].lower()) not in labels or label in values:
            return None
        values[label] = component[2]
    return {label: values[label] for label in labels if label in values} or None


def join_components(parts: Mapping[str, str]) -> str:
    return " ".join(f"{label}={value};" for label, value in parts.items())


def _parse_coordinates(text: str, labels: tuple[str, ...]) -> dict[str, str] | None:
    """Return the components of a point or a box, or None unless it has coordinates and all are in range."""
    parts = parse_components(text, labels) or {}
    in_degrees = "projection" not in parts and "deg" in parts.get("units", "degrees").lower()
    numbers = {label: value.replace(" ", "") for label, value in parts.items() if label not in _TEXT_LABELS}
    for label, number in numbers.items():
        limit = _DEGREE_LIMITS.get(label.removesuffix("limit")) if in_degrees else None
        if not _NUMBER.fullmatch(number) or (limit and abs(float(number)) > limit):
            return None
    return parts | numbers if numbers else None


def normalise_point(text: str) -> str | None:
    parts = _parse_coordinates(text, _POINT_LABELS)
    return join_components(parts) if parts and {"east", "north"} <= parts.keys() else None


def normalise_box(text: str) -> str | None:
    """Return a valid DCMI Box, or None. It may be open on any side or cross the 180th meridian, but not be inverted."""
    parts = _parse_coordinates(text, _BOX_LABELS)
    if not parts or float(parts.get("southlimit", "-inf")) > float(parts.get("northlimit", "inf")):
        return None
    return join_components(parts)
