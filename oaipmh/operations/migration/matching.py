"""Matches a moved repository's new records with our old ones. It uses neither the store nor the network."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import msgspec

from metadata_formats import matching
from metadata_formats.fingerprints import blinded
from metadata_formats.matching import Marks
from oaipmh.store.items import STORED, Known

#: If more records than this share a title and surname ("Untitled", "Editorial"), they are not compared in pairs.
_MAX_CANDIDATES = 50


class Old(msgspec.Struct, gc=False):
    known: Known
    #: Our identifier; None for a record that was never stored.
    served: str | None
    #: What is compared: from the record's content, or from its fingerprint if the content is gone.
    marks: Marks | None
    #: Withheld for any reason, or purged.
    withheld: bool = False
    #: A harvest has replaced the record with another work. `marks` describe the original work.
    is_overwritten: bool = False

    @property
    def is_blind(self) -> bool:
        """True if only hashes of the record's title and author are known."""
        return self.is_overwritten or self.known.state not in STORED


class New(msgspec.Struct, gc=False):
    identifier: str
    #: None if it cannot be read.
    marks: Marks | None = None
    title: str = ""
    classified: bool = False


@dataclass
class Matches:
    #: The new identifier of each old item, and why, by the item's id.
    sure: dict[int, tuple[str, str]] = field(default_factory=dict)
    doubtful: list[tuple[Old, str, str]] = field(default_factory=list)
    #: New identifiers that may be a withheld record's, with that record.
    suspect: dict[str, Old] = field(default_factory=dict)
    #: Second copies: items that a harvest created for new records, which are now matched with older items.
    copies: list[Old] = field(default_factory=list)


def _compare(old: Old, new: New) -> matching.Match | None:
    """Compare two records of one source. Any kind of record is compared as a thesis, and equal ones match surely."""
    if old.marks is None or new.marks is None:
        return None
    one, other = (
        msgspec.structs.replace(marks, thesis=True)
        for marks in (old.marks, blinded(new.marks) if old.is_blind else new.marks)
    )
    match = matching.compare(one, other)
    if match and not match.sure and (one.author or one.year) and one.titles and one == other:
        return matching.Match("title", True)
    return match


def _keys(marks: Marks | None) -> set[int]:
    return matching.keys_of(blinded(marks)) if marks else set()


def _clues(identifier: str, marks: Marks | None) -> set[object]:
    """Return weak signs of identity. Sharing one with a withheld record is enough to suppress. `marks` is hashed."""
    clues: set[object] = {("number", re.split("[:/]", identifier)[-1])}
    if marks:
        clues |= {*marks.titles, *marks.identifiers, *([(*marks.author, marks.year)] if marks.author else [])}
    return clues


class _Matcher:
    def __init__(self, olds: Sequence[Old], news: Mapping[str, New]) -> None:
        self.olds, self.news, self.matches = olds, news, Matches()
        self.taken: set[str] = set()
        #: Old items whose identifier and content are both those of a new record, by identifier.
        self.unchanged: dict[str, Old] = {}

    def pair(self, old: Old, identifier: str, why: str) -> None:
        self.matches.sure[old.known.id] = identifier, why
        self.taken.add(identifier)

    def unmatched(self) -> list[Old]:
        matched_ids = {old.known.id for old in self.unchanged.values()} | self.matches.sure.keys()
        return [old for old in self.olds if old.known.id not in matched_ids]

    def find_unchanged(self) -> None:
        for old in self.unmatched():
            new = self.news.get(old.known.identifier)
            if new and old.marks and new.marks:
                match = _compare(old, new)
                new_marks = blinded(new.marks) if old.is_blind else new.marks
                if old.marks == new_marks or (match and match.sure):
                    self.unchanged[new.identifier] = old

    def candidate_pairs(self) -> Iterator[tuple[Old, str, matching.Match]]:
        identifiers_by_key = defaultdict(list)
        for new in self.news.values():
            twin = self.unchanged.get(new.identifier)
            if new.identifier not in self.taken and not (twin and twin.known.state == "purged"):
                for key in _keys(new.marks):
                    identifiers_by_key[key].append(new.identifier)
        for old in self.unmatched():
            keys = matching.keys_of(old.marks) if old.marks and old.is_blind else _keys(old.marks)
            groups = (identifiers_by_key.get(key, []) for key in keys)
            similar = {identifier for group in groups if len(group) <= _MAX_CANDIDATES for identifier in group}
            for identifier in sorted(similar):
                if match := _compare(old, self.news[identifier]):
                    yield old, identifier, match

    def find_moved(self) -> list[tuple[Old, str, str]]:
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

    def resolve_remaining(self, doubts: list[tuple[Old, str, str]]) -> None:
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
            for clue in _clues(old.known.identifier, old.marks and (old.marks if old.is_blind else blinded(old.marks)))
        }
        if not unmatched_withheld:
            return
        for new in self.news.values():
            twin = self.unchanged.get(new.identifier)
            for clue in _clues(new.identifier, new.marks and blinded(new.marks)) & unmatched_withheld.keys():
                if self.is_available(new.identifier) and not (
                    twin and twin.known.id < unmatched_withheld[clue].known.id
                ):
                    self.matches.suspect.setdefault(new.identifier, unmatched_withheld[clue])


def match(olds: Sequence[Old], news: Mapping[str, New], given: Iterable[tuple[Old, str]] = ()) -> Matches:
    """Match old records with new ones. `given` holds the operator's pairs, which take priority."""
    matcher = _Matcher(olds, news)
    for old, identifier in given:
        matcher.pair(old, identifier, "given")
    matcher.find_unchanged()
    matcher.resolve_remaining(matcher.find_moved())
    matcher.find_suspects()
    return matcher.matches
