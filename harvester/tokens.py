"""Tells when a resumption token has lost the format or the set of its list."""

from collections.abc import Iterable

from harvester.checkpoint import Window
from harvester.errors import PageError
from harvester.pages import Item, Page

_OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"


class ArgumentLost(PageError):
    """A page that a token gave belongs to another list than the first page."""


def is_in_set(specs: Iterable[str], spec: str) -> bool:
    """True if one of `specs` is that set or a set below it."""
    return any(f"{each}:".startswith(f"{spec}:") for each in specs)


def _namespaces(page: Page) -> set[str]:
    return {str(item.metadata.tag).rpartition("}")[0][1:] for item in page.items if item.metadata is not None}


def note_first_page(window: Window, page: Page) -> None:
    """The first page was asked for with all arguments, so later pages are compared with it."""
    window.namespaces = sorted(_namespaces(page))
    window.names_set = any(item.sets for item in page.items) and not outsiders(window, page)


def lost_format(window: Window, page: Page, prefix: str) -> bool:
    found = _namespaces(page)
    if not found or found.intersection(window.namespaces):
        return False
    return bool(window.namespaces) or (found == {_OAI_DC} and prefix != "oai_dc")


def outsiders(window: Window, page: Page) -> list[Item]:
    """The records whose headers do not name the window's set. A deleted header often names no set at all."""
    if window.set is None:
        return []
    placed = (item for item in page.items if item.sets or not (item.deleted or item.fault))
    return [item for item in placed if not is_in_set(item.sets, window.set)]
