"""The operator's own pairs: a table with an old identifier and a new one in each row."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from harvester.options import MB
from oaipmh.errors import UsageError
from oaipmh.operations.migration.matching import New, Old
from oaipmh.text import decode

_LARGEST_FILE = 200 * MB
_FORM = "Each row has the old identifier, a tab or a comma, and the new one."


class Pair(NamedTuple):
    line: int
    old: str
    new: str


def read_pairs(path: Path) -> list[Pair]:
    """Further columns are passed over, so that lines of the preview will do."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise UsageError(f"{path} is over {_LARGEST_FILE // MB} MB, the limit for pairs. Check the path.")
        lines = decode(path.read_bytes()).splitlines()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    pairs = []
    for number, line in enumerate(lines, 1):
        if line.strip(" \t,;") and not line.lstrip().startswith("#"):
            try:
                rows = (next(csv.reader([line], delimiter=each, skipinitialspace=True)) for each in "\t,; ")
                old, new, *_ = next(row for row in rows if len(row) > 1)
            except (StopIteration, csv.Error):
                raise UsageError(f"{path}, line {number}, is not a pair. {_FORM}") from None
            pairs.append(Pair(number, old.strip(), new.strip()))
    if not pairs:
        raise UsageError(f"{path} holds no pairs. {_FORM}")
    return pairs


def resolve(pairs: Sequence[Pair], olds: Sequence[Old], news: Mapping[str, New]) -> list[tuple[Old, str]]:
    """An old record is named by our identifier or by its source's."""
    named = {old.known.identifier: old for old in olds} | {old.served: old for old in olds if old.served}
    by_old: dict[int, tuple[Old, str]] = {}
    by_new: dict[str, int] = {}
    for pair in pairs:
        old, where = named.get(pair.old), f"line {pair.line} of the pairs"
        if old is None and pair.new not in news and pair is pairs[0] and len(pairs) > 1:
            continue  # Headings.
        if old is None:
            raise UsageError(f"{where}: the source has no record {pair.old!r}. {_FORM}")
        if pair.new not in news:
            raise UsageError(f"{where}: the repository lists no record {pair.new!r}. Correct or remove the line.")
        first = by_old.setdefault(old.known.id, (old, pair.new))[1], by_new.setdefault(pair.new, old.known.id)
        if first != (pair.new, old.known.id):
            raise UsageError(f"{where}: one of the two is in an earlier pair. Keep one pair for each record.")
    return list(by_old.values())
