"""Reads the operator's pairs for a migration: a table with an old and a new identifier in each row."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from harvester.options import MB
from oaipmh.errors import UsageError
from oaipmh.operations.migration.matching import New, Old
from oaipmh.text import decode

_MAX_FILE_BYTES = 200 * MB
_FORMAT_HINT = "Each row has the old identifier, a tab or a comma, and the new one."


class Pair(NamedTuple):
    line: int
    old: str
    new: str


def read_pairs(path: Path) -> list[Pair]:
    """Read a file of pairs. Further columns are ignored, so that lines can be copied from the preview."""
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise UsageError(f"{path} is over {_MAX_FILE_BYTES // MB} MB, the limit for pairs. Check the path.")
        lines = decode(path.read_bytes()).splitlines()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    pairs = []
    for number, line in enumerate(lines, 1):
        if line.strip(" \t,;") and not line.lstrip().startswith("#"):
            try:
                rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for delimiter in "\t,; ")
                old, new, *_ = next(row for row in rows if len(row) > 1)
            except (StopIteration, csv.Error):
                raise UsageError(f"{path}, line {number}, is not a pair. {_FORMAT_HINT}") from None
            pairs.append(Pair(number, old.strip(), new.strip()))
    if not pairs:
        raise UsageError(f"{path} holds no pairs. {_FORMAT_HINT}")
    return pairs


def resolve(pairs: Sequence[Pair], olds: Sequence[Old], news: Mapping[str, New]) -> list[tuple[Old, str]]:
    """Return each pair's old record and new identifier. A pair may give our identifier or the source's."""
    old_by_name = {old.known.identifier: old for old in olds} | {old.served: old for old in olds if old.served}
    by_old: dict[int, tuple[Old, str]] = {}
    by_new: dict[str, int] = {}
    for pair in pairs:
        old, where = old_by_name.get(pair.old), f"line {pair.line} of the pairs"
        if old is None and pair.new not in news and pair is pairs[0] and len(pairs) > 1:
            continue  # A header row.
        if old is None:
            raise UsageError(f"{where}: the source has no record {pair.old!r}. {_FORMAT_HINT}")
        if pair.new not in news:
            raise UsageError(f"{where}: the repository lists no record {pair.new!r}. Correct or remove the line.")
        first = by_old.setdefault(old.known.id, (old, pair.new))[1], by_new.setdefault(pair.new, old.known.id)
        if first != (pair.new, old.known.id):
            raise UsageError(f"{where}: one of the two is in an earlier pair. Keep one pair for each record.")
    return list(by_old.values())
