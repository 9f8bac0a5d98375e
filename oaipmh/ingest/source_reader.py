"""The settings with which one source's records are read: its stylesheet, rules and discipline overrides."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import msgspec

import metadata_formats
from harvester import Item
from harvester.options import MB
from harvester.responses import digest_of
from metadata_formats import FORMATS, Record, UnreadableMetadata, reading_version, secrecy
from metadata_formats.amendments import Amendment
from metadata_formats.disciplines import text_key
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.disciplines.concordance import CATALOGUE_2022, ISCED
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from metadata_formats.readers import marks_in_about
from metadata_formats.record import UNKNOWN_ELEMENT, Problem
from metadata_formats.rules import (
    BadRules,
    Rules,
    Stylesheet,
    apply_defaults,
    parse_rules,
    read_with_rules,
    stylesheet_text,
)
from metadata_formats.secrecy.records import LocatedMark
from metadata_formats.secrecy.set_and_file_names import marks_in_set
from metadata_formats.sets import tree_of
from metadata_formats.tabular.headings import heading_key
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.text_files import decode

if TYPE_CHECKING:
    from oaipmh.store import Connection, Store
    from oaipmh.store.sources import Source

_MAX_FILE_BYTES = 2 * MB


@dataclass(frozen=True)
class SourceReader:
    rules_text: str | None = None
    xslt_text: str | None = None
    extensions: Extensions = NO_EXTENSIONS
    #: The operator's discipline codes by text: those for every source, and those for this one.
    common_names: Mapping[str, str] = field(default_factory=dict)
    own_names: Mapping[str, str] = field(default_factory=dict)
    #: The source's own mapping and not a copy, since a harvest learns names after it has begun.
    set_names: Mapping[str, str] = field(default_factory=dict)
    #: The operator's amendments for groups of theses, by scope and key.
    decisions: Mapping[tuple[str, str], Amendment] = field(default_factory=dict)
    #: The setting `disciplines.infer`.
    infers: bool = True
    #: The access status of the records that state none.
    default_access: str | None = None
    #: The university of each grantor, by text. A run adds those that it meets.
    grantors: dict[str, Amendment] = field(default_factory=dict)

    @classmethod
    def of(cls, store: "Store", source: "Source") -> Self:
        # Late, because worker processes read records and have no use for the store.
        from oaipmh.store import amendments, properties

        with store.read() as connection:
            common, own = (
                properties.load_overrides(connection),
                properties.load_overrides(connection, source.name),
            )
            decisions = amendments.by_operators(connection, source.id, amendments.GROUP_SCOPES)
            grantors = amendments.of_grantors(connection, source.id)
        return replace(cls._configured(store, source, common, own, decisions), grantors=grantors)

    @classmethod
    def versions(cls, store: "Store", connection: "Connection", sources: Iterable["Source"]) -> dict[int, str]:
        """Return the `version` of each source's reader, by source id, with the same few queries for any number."""
        from oaipmh.store import amendments, properties

        common, own = properties.load_overrides(connection), properties.overrides_by_source(connection)
        decisions: defaultdict[int, dict[tuple[str, str], Amendment]] = defaultdict(dict)
        for source_id, scope, key, amendment in amendments.all_by_operators(connection, amendments.GROUP_SCOPES):
            decisions[source_id][scope, key] = amendment
        return {
            source.id: cls._configured(store, source, common, own.get(source.name, {}), decisions[source.id]).version
            for source in sources
        }

    @classmethod
    def _configured(
        cls,
        store: "Store",
        source: "Source",
        common: Mapping[str, str],
        own: Mapping[str, str],
        decisions: Mapping[tuple[str, str], Amendment],
    ) -> Self:
        config, settings, set_names = source.config, store.settings, source.progress.set_names
        return cls(
            config.rules,
            config.xslt,
            settings.extensions,
            common,
            own,
            set_names,
            decisions,
            settings.disciplines.infer,
            config.default_access,
        )

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        """Pickle only the fields, and not the compiled rules and stylesheet. Another thread may change a dict."""
        return type(self), tuple(copy(getattr(self, setting.name)) for setting in fields(self))

    @cached_property
    def rules(self) -> Rules:
        with _naming_file(Message("rules.the_rules", "the rules")):
            return parse_rules(self.rules_text or "", self.extensions)

    @cached_property
    def transform(self) -> Stylesheet | None:
        with _naming_file(Message("rules.the_xslt", "the XSLT")):
            return Stylesheet(self.xslt_text) if self.xslt_text else None

    @cached_property
    def names(self) -> dict[str, str]:
        """The discipline codes by text. The source's overrides win over its rules, and those over the common ones."""
        layers = (self.common_names, self.rules.disciplines, self.own_names)
        return {text_key(text): code for names in layers for text, code in names.items()}

    @property
    def version(self) -> str:
        """A text that changes whenever the same original could be read differently, or served in another format."""
        overrides = (self.common_names, self.own_names, sorted(self.decisions.items()))
        local = (
            self.rules_text,
            self.xslt_text,
            self.extensions.declared,
            *overrides,
            not self.infers,
            self.default_access,
        )
        return f"{reading_version()}-{digest_of(msgspec.json.encode((local, sorted(FORMATS)), order='sorted')).hex()}"

    def check(self) -> None:
        """Raise `UsageError` unless the rules and the stylesheet can be used."""
        _ = self.rules, self.transform

    def read(self, item: Item, prefix: str | None = None, without_rules: Record | None = None) -> Record:
        """Read a record and apply the rules, without normalising. See `read_with_rules` for `without_rules`."""
        if item.fault or item.metadata is None:
            raise UnreadableMetadata(item.fault or Message("record.no_metadata", "the record has no metadata"))
        if not (self.rules.rules or self.transform):
            record = metadata_formats.read(item.metadata, prefix=prefix)
        else:
            record = read_with_rules(
                self.rules,
                item.metadata,
                transform=self.transform,
                sets=item.sets,
                prefix=prefix,
                without_rules=without_rules,
            )
        secrecy.keep_marks(record, self._marks_around(item))
        if self.rules.key:
            # Problems are exported, and a row's key may be a student number.
            record.problems = [problem for problem in record.problems if not _is_key(problem, self.rules.key)]
        return record

    def _marks_around(self, item: Item) -> Iterator[LocatedMark]:
        """Yield the secrecy marks in a record's `about` containers, and in its sets and their ancestors."""
        for about in item.about:
            yield from marks_in_about(about)
        for spec in item.sets:
            yield from (("set", mark) for mark in marks_in_set(spec, self.set_names))

    def source_context(self, sets: Sequence[str], datestamp: str = "") -> SourceContext:
        # An oaihub upstream derives these trees from the discipline, so their names are no further evidence.
        named = [spec for spec in sets if spec in self.set_names and tree_of(spec) not in (CATALOGUE_2022, ISCED)]
        names = [self.set_names[spec] for spec in named]
        return SourceContext(self.names, names, sets, self.decisions, self.infers, self.default_access, datestamp[:10])

    def normalise(self, record: Record, sets: Sequence[str]) -> Record:
        """Normalise a record for validation, which reads it in its own way. All other work uses `transform`."""
        source = self.source_context(sets)
        return apply_defaults(
            self.rules, record, metadata_formats.normalise(record, source, self.rules.extensions), sets, source
        )


def _is_key(problem: Problem, key: str) -> bool:
    is_in_column = problem.kind == UNKNOWN_ELEMENT and heading_key(problem.term) == heading_key(key)
    return is_in_column and problem.value.isascii()


@contextmanager
def _naming_file(file_name: object) -> Iterator[None]:
    try:
        yield
    except BadRules as error:
        raise UsageError("rules.in_file", "{file}: {cause}", file=file_name, cause=error) from None


def _read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if len(data) > _MAX_FILE_BYTES:
        raise UsageError(f"{path} is over {_MAX_FILE_BYTES // MB} MB, the limit for rules and XSLT. Check the path.")
    return data


def load_rules(path: Path, extensions: Extensions = NO_EXTENSIONS) -> str:
    """Check a rules file, and return its text."""
    text = decode(_read_file(path)).replace("\r\n", "\n").replace("\r", "\n")
    with _naming_file(path):
        parse_rules(text, extensions)
    return text


def load_xslt(path: Path) -> str:
    """Check a stylesheet, and return its text."""
    with _naming_file(path):
        Stylesheet(text := stylesheet_text(_read_file(path)))
    return text
