"""What a reader is."""

from collections.abc import Callable
from typing import NamedTuple

from lxml.etree import _Element

from metadata_formats.record import Record
from oaihub_messages import CodedError


class UnreadableMetadata(CodedError, ValueError):
    """No reader knows the element, or it holds nothing readable."""


class Reader(NamedTuple):
    prefix: str
    read: Callable[[_Element], Record]
    roots: tuple[str, ...]
    """Local names of the root element, in lower case."""
    namespaces: tuple[str, ...]
    recognises: Callable[[_Element], bool] | None = None
    """Whether a root of the right name, but in none of these namespaces, is in this format all the same."""
