"""Adds and updates sources from the rows of a spreadsheet: all of them, or none if one row is wrong.

A filled cell changes its setting, and an empty one leaves it. An address is never changed, because a mistyped short
name would then replace the records of another source.
"""

import re
from collections.abc import Sequence
from functools import reduce
from itertools import count
from typing import Literal, NamedTuple

import msgspec

from metadata_formats.extensions import Extensions
from metadata_formats.tabular.headings import heading_key
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.sources import put_source
from oaipmh.sources.config import (
    Access,
    apply_changes,
    check_name,
    clean_config,
    mask_secrets,
    name_for,
    new_config,
    set_in,
)
from oaipmh.sources.ownership import contact_lapses
from oaipmh.store import Connection, Store, sources, universities
from oaipmh.store.sources import Config

_SCHEDULE_WORDS = {
    None: "nightly;every night;default;每晚;每夜;默认",
    "@hourly": "hourly;every hour;每小时",
    "@daily": "daily;every day;每天;每日;每天一次",
    "@weekly": "weekly;every week;每周;每星期;每周一次",
    "@monthly": "monthly;every month;每月;每月一次",
}
_SCHEDULES = {heading_key(word): line for line, words in _SCHEDULE_WORDS.items() for word in words.split(";")}
_SET_SEPARATOR = re.compile(r"[;；,，、|\n]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_PREFIX = re.compile(r"[A-Za-z0-9_.!~*'()-]+")


class SheetRow(NamedTuple):
    place: str
    #: The filled cells, by the field of `Config`, and the short name under "name".
    values: dict[str, str]
    fault: str | None = None


class RowOutcome(msgspec.Struct):
    place: str
    action: Literal["add", "change", "keep", "refuse"] = "refuse"
    name: str = ""
    #: Without its secrets.
    url: str = ""
    title: str = ""
    #: The name of the university that was understood, and whether it is in no list.
    university: str = ""
    is_new_university: bool = False
    #: The fields of an existing source that the row changes.
    changed: list[str] = []
    fault: str | None = None


def _repository(config: Config) -> tuple[str, frozenset[str]]:
    """Return what a source harvests. Two sources with the same would hold every record twice."""
    return (config.url or "").rstrip("/"), frozenset(config.sets)


def _settings_in(values: dict[str, str]) -> dict[str, object]:
    """Return the settings that a row gives, other than the address and the university."""
    texts = {field: " ".join(_CONTROLS.sub("", text).split()) for field, text in values.items()}
    settings: dict[str, object] = {field: texts[field] for field in ("title", "contact", "format") if field in texts}
    if "format" in texts and not _PREFIX.fullmatch(texts["format"]):
        raise UsageError(
            "sheet.bad_format",
            "{text!r} is not a metadata prefix, such as oai_dc. Leave the cell empty for the most detailed format.",
            text=texts["format"][:80],
        )
    if "schedule" in texts:
        settings["schedule"] = _SCHEDULES.get(heading_key(texts["schedule"]), texts["schedule"])
    specs = _SET_SEPARATOR.split(_CONTROLS.sub("", values.get("sets", "")))
    if chosen := tuple(dict.fromkeys(filter(None, map(str.strip, [*specs, set_in(values.get("url", ""))])))):
        settings["sets"] = chosen
    return settings


def _join_sentences(first: Message, second: Message) -> Message:
    return Message("sheet.two_faults", "{first} Also, {second}", first=first, second=second)


class _Plan:
    """Decides row by row what would be stored. It writes nothing."""

    def __init__(self, connection: Connection, extensions: Extensions, from_page: bool) -> None:
        self._connection, self._extensions, self._from_page = connection, extensions, from_page
        self._stored = {source.name: source.config for source in sources.all_sources(connection)}
        self._names = {_repository(config): name for name, config in self._stored.items() if config.url}
        self._places: dict[str, str] = {}
        self._taken = set(self._stored)
        self.configs: dict[str, Config] = {}

    def take(self, rows: Sequence[SheetRow]) -> list[RowOutcome]:
        self._taken |= {row.values.get("name", "") for row in rows}
        outcomes = [RowOutcome(row.place, name=row.values.get("name", "")[:80], fault=row.fault) for row in rows]
        for row, outcome in zip(rows, outcomes, strict=True):
            if not row.fault:
                self._take_row(row.values, outcome)
        return outcomes

    def _take_row(self, values: dict[str, str], outcome: RowOutcome) -> None:
        faults, university = [], {}
        try:
            university = self._university(values, outcome)
        except UsageError as error:
            faults.append(error.message)
        try:
            self._plan(values, university, outcome)
        except UsageError as error:
            faults.insert(0, error.message)
        if faults:
            outcome.action, outcome.fault = "refuse", reduce(_join_sentences, faults)

    def _university(self, values: dict[str, str], outcome: RowOutcome) -> dict[str, object]:
        if not (text := values.get("university")):
            return {}
        university, outcome.is_new_university = universities.find_or_new(self._connection, text)
        outcome.university = university.name
        return {"university": text if outcome.is_new_university else university.code}

    def _plan(self, values: dict[str, str], university: dict[str, object], outcome: RowOutcome) -> None:
        if not (address := values.get("url")):
            raise UsageError("sheet.no_address", "the address is missing.")
        settings = _settings_in(values) | university
        config = new_config(Access(address)) if self._from_page else clean_config(Config(address))
        config = apply_changes(config, settings, self._extensions)
        name = outcome.name = check_name(values["name"]) if "name" in values else self._name_for(config)
        outcome.url = mask_secrets(name, config).url or ""
        if name in self._places:
            raise UsageError("sheet.listed_twice", "{name} is in {place} too.", name=name, place=self._places[name])
        self._places[name] = outcome.place
        self._taken.add(name)
        outcome.action = "add"
        if stored := self._stored.get(name):
            if _repository(stored)[0] != _repository(config)[0]:
                raise UsageError(
                    "sheet.name_taken",
                    "there is a source {name} with another address. Choose another short name, or change the address "
                    "in that source's settings.",
                    name=name,
                )
            config = apply_changes(stored, settings, self._extensions)
            if contact_lapses(stored, config, settings):
                config, settings["contact"] = msgspec.structs.replace(config, contact=None), None
            outcome.changed = [field for field in settings if getattr(config, field) != getattr(stored, field)]
            outcome.action = "change" if outcome.changed else "keep"
        is_as_before = stored and _repository(stored) == _repository(config)
        if (other := self._names.setdefault(_repository(config), name)) != name and not is_as_before:
            raise UsageError(
                "sheet.same_repository",
                "{name} has this address and these sets already, so every record would be held twice.",
                name=other,
            )
        outcome.title, self.configs[name] = config.title or "", config

    def _name_for(self, config: Config) -> str:
        """Return the name of the source that harvests the same, or else an unused name."""
        if name := self._names.get(_repository(config)):
            return name
        stem = name_for(config.url or "")
        names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
        return next(name for name in names if name not in self._taken)


def add_rows(
    store: Store, rows: Sequence[SheetRow], dry_run: bool = False, from_page: bool = False
) -> list[RowOutcome]:
    """Return what each row does, and store that unless one has a fault. `from_page` refuses environment variables."""
    if dry_run:
        with store.read() as connection:
            return _Plan(connection, store.settings.extensions, from_page).take(rows)
    with store.write() as writer:
        plan = _Plan(writer.connection, store.settings.extensions, from_page)
        outcomes = plan.take(rows)
        if not any(outcome.fault for outcome in outcomes):
            for name, config in plan.configs.items():
                put_source(writer, name, config)
        return outcomes
