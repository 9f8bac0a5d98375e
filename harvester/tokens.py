"""Detects that a resumption token has lost the format or the set of its list."""

from collections.abc import Iterable

from harvester.checkpoint import Window
from harvester.errors import PageError
from harvester.pages import Item, Page

_OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"


class ArgumentLost(PageError):
    """A resumption token gave a page of a different list than the first page."""


def is_in_set(specs: Iterable[str], spec: str) -> bool:
    """True if one of `specs` is that set or a set below it."""
    return any(f"{candidate}:".startswith(f"{spec}:") for candidate in specs)


def _namespaces(page: Page) -> set[str]:
    return {str(item.metadata.tag).rpartition("}")[0][1:] for item in page.items if item.metadata is not None}


def remember_first_page(window: Window, page: Page) -> None:
    """Keep what later pages are compared with. Only the first request is sure to have all the arguments."""
    window.namespaces = sorted(_namespaces(page))
    window.names_set = any(item.sets for item in page.items) and not items_outside_set(window, page)


def has_lost_format(window: Window, page: Page, prefix: str) -> bool:
    namespaces = _namespaces(page)
    if not namespaces or namespaces.intersection(window.namespaces):
        return False
    return bool(window.namespaces) or (namespaces == {_OAI_DC} and prefix != "oai_dc")


def items_outside_set(window: Window, page: Page) -> list[Item]:
    """Return the records whose headers do not name the window's set, except deleted or faulty ones with no set."""
    if window.set is None:
        return []
    comparable = (item for item in page.items if item.sets or not (item.deleted or item.fault))
    return [item for item in comparable if not is_in_set(item.sets, window.set)]
