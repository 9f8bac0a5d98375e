"""The description of a readable format, and the error that readers raise."""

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
    """Tests whether a root with the right name but another namespace is in this format."""
