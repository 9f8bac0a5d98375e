"""Reads nested XML by the table of paths in vocabularies/xml-paths.tsv. JPCOAR, ProQuest and TEF are read this way."""

from collections.abc import Callable, Mapping
from functools import cache

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import reader_base
from metadata_formats.reader_base import Meaning
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.records import copy_marks
from metadata_formats.secrecy.xml import read_marks_only
from metadata_formats.vocabularies import table
from metadata_formats.xml_text import LANG, XSI, local_name, text_of

_SKIPPED, _UNKNOWN = "-", "?"
_TYPE_ATTRIBUTES = ("dateType", "descriptionType", "subjectScheme", "identifierType", f"{{{XSI}}}type")

Handlers = Mapping[str, Callable[["PathReader", _Element], None]]
"""Functions that read the elements which are not plain values, by path."""


@cache
def _meanings(format_name: str) -> dict[str, Meaning]:
    rows = (row for row in table("xml-paths") if row["format"] == format_name)
    return {path.lower(): Meaning(row["term"], row["scheme"] or None) for row in rows for path in row["paths"].split()}


class PathReader:
    """Builds one record, and remembers which elements it has read, so that all others are searched for secrecy."""

    def __init__(self, format_name: str, handlers: Handlers) -> None:
        self.record = Record()
        self._meanings, self._handlers = _meanings(format_name), handlers
        self._used: list[_Element] = []

    def take(self, element: _Element | None) -> str:
        """Return an element's text, which the caller must put into a statement."""
        if element is None:
            return ""
        if element.find("*") is None:
            self._used.append(element)
        return text_of(element).strip()

    def add(self, term: str, value: str, lang: str | None = None, scheme: str | None = None) -> None:
        reader_base.add(self.record, Meaning(term, scheme), term, value, lang)

    def add_person(self, term: str, names: list[tuple[str, str | None]], orcid: str | None = None) -> None:
        """Add one person, given each form of the name with its language. The main form comes first."""
        forms = Record()
        for name, lang in names:
            reader_base.add(forms, Meaning(term), term, name, lang)
        if forms.statements:
            other_names = tuple(forms.values(term)[1:])
            self.record.statements.append(replace(forms.statements[0], orcid=orcid or None, other_names=other_names))

    def read_children(self, parent: _Element, parent_path: str = "") -> None:
        for element in parent.iterchildren("*"):
            name = local_name(element)
            path, kind = parent_path + name, next(filter(None, map(element.get, _TYPE_ATTRIBUTES)), "")
            meaning = self._meanings.get(f"{path}[{kind}]".lower()) or self._meanings.get(path.lower())
            has_fields = any(f"{path}/{local_name(child)}".lower() in self._meanings for child in element)
            if handler := self._handlers.get(path):
                handler(self, element)
            elif has_fields or (meaning is None and element.find("*") is not None):
                self.read_children(element, f"{path}/")
            elif meaning is None or meaning.term == _UNKNOWN:
                if not reader_base.is_administrative(*path.split("/")):
                    reader_base.add(self.record, None, str(element.tag), text_of(element))
            elif meaning.term != _SKIPPED:
                self.add(meaning.term, self.take(element), element.get(LANG), meaning.scheme)

    def finish(self, root: _Element, is_thesis_format: bool = False) -> Record:
        """Return the record, with the secrecy marks in all that was not read. Even a bare level counts there."""
        if is_thesis_format and self.record.statements:
            self.record.derive(Statement("type", "学位论文", basis="format"))
        copy_marks(read_marks_only(root, without=self._used), self.record)
        return self.record


def skip(reader: PathReader, element: _Element) -> None:
    """The handler of an element that is read together with another."""
