"""Which of a repository's new records are which of our old ones. Nothing here touches the store or the network."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import msgspec

from metadata_formats import matching
from metadata_formats.fingerprints import blinded
from metadata_formats.matching import Marks
from oaipmh.store.items import STORED, Known

#: So many records with one title and surname ("Untitled", "Editorial") are not compared each with each.
_CROWD = 50


class Old(msgspec.Struct, gc=False):
    known: Known
    #: Our identifier; None for a record that was never stored.
    served: str | None
    #: Of its content, or else its fingerprint.
    marks: Marks | None
    #: Withheld for any reason, or purged.
    withheld: bool = False
    #: A harvest has put another work in its place. `marks` are those of the first one.
    is_overwritten: bool = False

    @property
    def is_blind(self) -> bool:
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
    #: Items that a harvest made of new records which are now given to older items.
    copies: list[Old] = field(default_factory=list)


def _judge(old: Old, new: New) -> matching.Match | None:
    """Within one source the catalogue's rules do for any kind of record, and less will do where nothing differs."""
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
    """Any one of these in common is reason enough to keep a record out of view. The marks are blinded."""
    clues: set[object] = {("number", re.split("[:/]", identifier)[-1])}
    if marks:
        clues |= {*marks.titles, *marks.identifiers, *([(*marks.author, marks.year)] if marks.author else [])}
    return clues


class _Matcher:
    def __init__(self, olds: Sequence[Old], news: Mapping[str, New]) -> None:
        self.olds, self.news, self.found = olds, news, Matches()
        self.taken: set[str] = set()
        #: Items that have the identifier of a new record, and are that record.
        self.in_place: dict[str, Old] = {}

    def pair(self, old: Old, identifier: str, why: str) -> None:
        self.found.sure[old.known.id] = identifier, why
        self.taken.add(identifier)

    def left(self) -> list[Old]:
        settled = {old.known.id for old in self.in_place.values()} | self.found.sure.keys()
        return [old for old in self.olds if old.known.id not in settled]

    def find_in_place(self) -> None:
        for old in self.left():
            new = self.news.get(old.known.identifier)
            if new and old.marks and new.marks:
                match = _judge(old, new)
                theirs = blinded(new.marks) if old.is_blind else new.marks
                if old.marks == theirs or (match and match.sure):
                    self.in_place[new.identifier] = old

    def edges(self) -> Iterator[tuple[Old, str, matching.Match]]:
        holders = defaultdict(list)
        for new in self.news.values():
            twin = self.in_place.get(new.identifier)
            if new.identifier not in self.taken and not (twin and twin.known.state == "purged"):
                for key in _keys(new.marks):
                    holders[key].append(new.identifier)
        for old in self.left():
            keys = (matching.keys_of(old.marks) if old.is_blind else _keys(old.marks)) if old.marks else ()
            rivals = {each for key in keys if len(holders.get(key, ())) <= _CROWD for each in holders.get(key, ())}
            for identifier in sorted(rivals):
                if match := _judge(old, self.news[identifier]):
                    yield old, identifier, match

    def find_moved(self) -> list[tuple[Old, str, str]]:
        edges = list(self.edges())
        # A harvest may have brought the new records already. Those came after every record that they replace,
        # whereas a record that always had a twin in the source keeps its own identifier.
        youngest = max((old.known.id for old, _, _ in edges), default=0)
        edges = [
            (old, identifier, match)
            for old, identifier, match in edges
            if (twin := self.in_place.get(identifier)) is None
            or (twin.known.id > youngest and (old.is_overwritten or twin.known.listing > old.known.listing))
        ]
        ends = Counter(end for old, identifier, match in edges if match.sure for end in (old.known.id, identifier))
        doubts = []
        for old, identifier, match in edges:
            if match.sure and ends[old.known.id] == ends[identifier] == 1:
                self.pair(old, identifier, f"same {match.reason}")
            else:
                doubts.append((old, identifier, "one of several" if match.sure else f"same {match.reason}, in part"))
        return doubts

    def settle(self, doubts: list[tuple[Old, str, str]]) -> None:
        self.found.suspect = {new: old for old, new, _ in doubts if old.withheld and new not in self.taken}
        for identifier, old in self.in_place.items():
            if identifier not in self.taken:
                self.pair(old, identifier, "unchanged")
            else:
                self.found.copies.append(old)
        for old in self.left():
            if (identifier := old.known.identifier) in self.news and identifier not in self.taken:
                if old.withheld and old.marks is None:
                    self.pair(old, identifier, "unchanged")
                elif old.marks:
                    doubts.append((old, identifier, "same source identifier"))
        open_ = {(old.known.id, new): (old, new, why) for old, new, why in reversed(doubts) if self.is_open(new)}
        self.found.doubtful = [open_[key] for key in sorted(open_) if key[0] not in self.found.sure]

    def is_open(self, identifier: str) -> bool:
        """Not given to an old record, unless to its own newly harvested copy."""
        twin = self.in_place.get(identifier)
        return identifier not in self.taken or bool(twin and twin.known.id in self.found.sure)

    def find_suspects(self) -> None:
        lost = {
            clue: old
            for old in self.left()
            if old.withheld
            for clue in _clues(old.known.identifier, old.marks and (old.marks if old.is_blind else blinded(old.marks)))
        }
        for new in self.news.values() if lost else ():
            twin = self.in_place.get(new.identifier)
            for clue in _clues(new.identifier, new.marks and blinded(new.marks)) & lost.keys():
                if self.is_open(new.identifier) and not (twin and twin.known.id < lost[clue].known.id):
                    self.found.suspect.setdefault(new.identifier, lost[clue])


def match(olds: Sequence[Old], news: Mapping[str, New], given: Iterable[tuple[Old, str]] = ()) -> Matches:
    """`given`: the operator's pairs, which come before any of ours."""
    matcher = _Matcher(olds, news)
    for old, identifier in given:
        matcher.pair(old, identifier, "given")
    matcher.find_in_place()
    matcher.settle(matcher.find_moved())
    matcher.find_suspects()
    return matcher.found
