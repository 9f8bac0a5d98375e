"""Matches a moved repository's new records with our old ones, and reads the operator's own pairs from a table.

It uses neither the store nor the network.
"""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import msgspec

from harvester.options import MB
from metadata_formats import matching
from metadata_formats.fingerprints import hash_match_key
from metadata_formats.matching import MatchKey
from oaipmh.errors import UsageError
from oaipmh.store.items import STORED, ItemRow
from oaipmh.text_files import decode

#: If more records than this share a title and surname ("Untitled", "Editorial"), they are not compared in pairs.
_MAX_CANDIDATES = 50

_MAX_FILE_BYTES = 200 * MB
_FORMAT_HINT = "Each row has the old identifier, a tab or a comma, and the new one."


class OldRecord(msgspec.Struct, gc=False):
    known: ItemRow
    #: Our identifier; None for a record that was never stored.
    served: str | None
    #: What is compared: from the record's content, or from its fingerprint if the content is gone.
    marks: MatchKey | None
    #: Withheld for any reason, or purged.
    withheld: bool = False
    #: A harvest has replaced the record with another work. `marks` describe the original work.
    is_overwritten: bool = False

    @property
    def is_blind(self) -> bool:
        """True if only hashes of the record's title and author are known."""
        return self.is_overwritten or self.known.state not in STORED


class NewRecord(msgspec.Struct, gc=False):
    identifier: str
    #: None if it cannot be read.
    marks: MatchKey | None = None
    title: str = ""
    classified: bool = False


@dataclass
class Matches:
    #: The new identifier of each old item, and why, by the item's id.
    sure: dict[int, tuple[str, str]] = field(default_factory=dict)
    doubtful: list[tuple[OldRecord, str, str]] = field(default_factory=list)
    #: New identifiers that may be a withheld record's, with that record.
    suspect: dict[str, OldRecord] = field(default_factory=dict)
    #: Second copies: items that a harvest created for new records, which are now matched with older items.
    copies: list[OldRecord] = field(default_factory=list)


def _compare(old: OldRecord, new: NewRecord) -> matching.Match | None:
    """Compare two records of one source. Any kind of record is compared as a thesis, and equal ones match surely."""
    if old.marks is None or new.marks is None:
        return None
    one, other = (
        msgspec.structs.replace(marks, thesis=True)
        for marks in (old.marks, hash_match_key(new.marks) if old.is_blind else new.marks)
    )
    match = matching.compare(one, other)
    if match and not match.sure and (one.author or one.year) and one.titles and one == other:
        return matching.Match("title", True)
    return match


def _keys(marks: MatchKey | None) -> set[int]:
    return matching.index_keys(hash_match_key(marks)) if marks else set()


def _clues(identifier: str, marks: MatchKey | None) -> set[object]:
    """Return weak signs of identity. Sharing one with a withheld record is enough to suppress. `marks` is hashed."""
    clues: set[object] = {("number", re.split("[:/]", identifier)[-1])}
    if marks:
        clues |= {*marks.titles, *marks.identifiers, *([(*marks.author, marks.year)] if marks.author else [])}
    return clues


class _Matcher:
    def __init__(self, olds: Sequence[OldRecord], news: Mapping[str, NewRecord]) -> None:
        self.olds, self.news, self.matches = olds, news, Matches()
        self.taken: set[str] = set()
        #: Old items whose identifier and content are both those of a new record, by identifier.
        self.unchanged: dict[str, OldRecord] = {}

    def pair(self, old: OldRecord, identifier: str, why: str) -> None:
        self.matches.sure[old.known.id] = identifier, why
        self.taken.add(identifier)

    def unmatched(self) -> list[OldRecord]:
        matched_ids = {old.known.id for old in self.unchanged.values()} | self.matches.sure.keys()
        return [old for old in self.olds if old.known.id not in matched_ids]

    def find_unchanged(self) -> None:
        for old in self.unmatched():
            new = self.news.get(old.known.identifier)
            if new and old.marks and new.marks:
                match = _compare(old, new)
                new_marks = hash_match_key(new.marks) if old.is_blind else new.marks
                if old.marks == new_marks or (match and match.sure):
                    self.unchanged[new.identifier] = old

    def candidate_pairs(self) -> Iterator[tuple[OldRecord, str, matching.Match]]:
        identifiers_by_key = defaultdict(list)
        for new in self.news.values():
            twin = self.unchanged.get(new.identifier)
            if new.identifier not in self.taken and not (twin and twin.known.state == "purged"):
                for key in _keys(new.marks):
                    identifiers_by_key[key].append(new.identifier)
        for old in self.unmatched():
            keys = matching.index_keys(old.marks) if old.marks and old.is_blind else _keys(old.marks)
            groups = (identifiers_by_key.get(key, []) for key in keys)
            similar = {identifier for group in groups if len(group) <= _MAX_CANDIDATES for identifier in group}
            for identifier in sorted(similar):
                if match := _compare(old, self.news[identifier]):
                    yield old, identifier, match

    def find_moved(self) -> list[tuple[OldRecord, str, str]]:
        """Pair the records that match surely and only each other. Return the doubtful pairs."""
        candidates = list(self.candidate_pairs())
        # A harvest may have stored the new records already. Such second copies are newer than every record that they
        # replace. A record that always had a duplicate in the source is not, and keeps its own identifier.
        newest_id = max((old.known.id for old, _, _ in candidates), default=0)
        candidates = [
            (old, identifier, match)
            for old, identifier, match in candidates
            if (twin := self.unchanged.get(identifier)) is None
            or (twin.known.id > newest_id and (old.is_overwritten or twin.known.listing > old.known.listing))
        ]
        sure_counts = Counter(
            end for old, identifier, match in candidates if match.sure for end in (old.known.id, identifier)
        )
        doubts = []
        for old, identifier, match in candidates:
            if match.sure and sure_counts[old.known.id] == sure_counts[identifier] == 1:
                self.pair(old, identifier, f"same {match.reason}")
            else:
                doubts.append((old, identifier, "one of several" if match.sure else f"same {match.reason}, in part"))
        return doubts

    def resolve_remaining(self, doubts: list[tuple[OldRecord, str, str]]) -> None:
        """Pair the unchanged records that no moved record has claimed, and list the pairs that remain doubtful."""
        self.matches.suspect = {new: old for old, new, _ in doubts if old.withheld and new not in self.taken}
        for identifier, old in self.unchanged.items():
            if identifier not in self.taken:
                self.pair(old, identifier, "unchanged")
            else:
                self.matches.copies.append(old)
        for old in self.unmatched():
            if (identifier := old.known.identifier) in self.news and identifier not in self.taken:
                if old.withheld and old.marks is None:
                    self.pair(old, identifier, "unchanged")
                elif old.marks:
                    doubts.append((old, identifier, "same source identifier"))
        undecided = {
            (old.known.id, new): (old, new, why) for old, new, why in reversed(doubts) if self.is_available(new)
        }
        self.matches.doubtful = [undecided[key] for key in sorted(undecided) if key[0] not in self.matches.sure]

    def is_available(self, identifier: str) -> bool:
        """True unless the identifier is paired with an old record other than its own newly harvested copy."""
        twin = self.unchanged.get(identifier)
        return identifier not in self.taken or bool(twin and twin.known.id in self.matches.sure)

    def find_suspects(self) -> None:
        """Find new records that share a clue with an unmatched withheld record."""
        unmatched_withheld = {
            clue: old
            for old in self.unmatched()
            if old.withheld
            for clue in _clues(
                old.known.identifier, old.marks and (old.marks if old.is_blind else hash_match_key(old.marks))
            )
        }
        if not unmatched_withheld:
            return
        for new in self.news.values():
            twin = self.unchanged.get(new.identifier)
            for clue in _clues(new.identifier, new.marks and hash_match_key(new.marks)) & unmatched_withheld.keys():
                if self.is_available(new.identifier) and not (
                    twin and twin.known.id < unmatched_withheld[clue].known.id
                ):
                    self.matches.suspect.setdefault(new.identifier, unmatched_withheld[clue])


def match(
    olds: Sequence[OldRecord], news: Mapping[str, NewRecord], given: Iterable[tuple[OldRecord, str]] = ()
) -> Matches:
    """Match old records with new ones. `given` holds the operator's pairs, which take priority."""
    matcher = _Matcher(olds, news)
    for old, identifier in given:
        matcher.pair(old, identifier, "given")
    matcher.find_unchanged()
    matcher.resolve_remaining(matcher.find_moved())
    matcher.find_suspects()
    return matcher.matches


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


def resolve(
    pairs: Sequence[Pair], olds: Sequence[OldRecord], news: Mapping[str, NewRecord]
) -> list[tuple[OldRecord, str]]:
    """Return each pair's old record and new identifier. A pair may give our identifier or the source's."""
    old_by_name = {old.known.identifier: old for old in olds} | {old.served: old for old in olds if old.served}
    by_old: dict[int, tuple[OldRecord, str]] = {}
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
