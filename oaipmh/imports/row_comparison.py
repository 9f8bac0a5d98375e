"""Decides whether a row and a stored record are one thesis. A wrong yes overwrites a record, so doubt means no."""

import re
from difflib import SequenceMatcher
from enum import IntEnum
from typing import NamedTuple

from metadata_formats.fingerprints import Fingerprint
from metadata_formats.tabular.headings import RECORD
from metadata_formats.text import HAN
from oaipmh.imports.row_features import ANY, CONTROL, DOI, OWN_COLUMN, MatchFields

#: The characters and words that tell the parts of a series apart: 研究(上) and 研究(下), Part I and Part II.
_ORDINAL = re.compile(r"[\d一二三四五六七八九十上中下续甲乙丙丁戊己庚辛壬癸之第卷册篇部分]+")
_ORDINAL_WORD = re.compile(r"\d+|[ivx]+|[b-h]|one|two|three|part|vol|volume")
_MIN_TITLE_LENGTH = 4
_AFFIX, _SHORT_AFFIX = 6, 2
#: A shorter number may be a row's place in one year's list.
_MIN_NUMBER_LENGTH = 4
#: The most letters, removed and added together, in a small change of words: "of" for "on", or "the" left out.
_SHORT_WORDS = 4


class Grade(IntEnum):
    DIFFERENT = 0
    #: The row is added, with a notice.
    POSSIBLE = 1
    #: As POSSIBLE. Also, if the record is withheld, so is the row.
    PLAUSIBLE = 2
    #: As PLAUSIBLE. Also, if the row is withheld, so is the record.
    LIKELY = 3
    #: The row updates the record.
    SURE = 4


class Match(NamedTuple):
    grade: Grade
    #: Of two sure matches, the one with the greater rank is taken.
    rank: tuple[int, ...] = ()
    #: The title and the author are both the same.
    is_copy: bool = False
    #: The grade is one lower, unless the files repeat other records of the source, as a corrected sheet does.
    needs_support: bool = False
    #: Nothing but a declared key is the same.
    is_by_key_alone: bool = False
    #: The title or the author differs, and no key or number confirms the match.
    is_by_similarity: bool = False


def blocking_keys(traits: MatchFields) -> set[int]:
    """Return a record's blocking keys. Only records that share one are compared.

    A key that too many rows share is skipped, so there are narrow keys as well as wide ones.
    """
    title, author = traits.title, traits.author
    blocks: list[object] = [("number", traits.key), *(("number", number) for _, number in traits.numbers)]
    if traits.content:
        blocks.append(traits.content)
    if title:
        blocks += [("title", title), (title, author), (title, author, traits.details)]
    if author:
        # A typo leaves one end of a name as it was, and one end of a title unless the two ends overlap.
        lengths = (_AFFIX, _SHORT_AFFIX) if len(title) <= 2 * _AFFIX else (_AFFIX,)
        ends = [end for length in lengths for end in (title[:length], title[-length:])]
        blocks += [("author", author), *((name, "with", end) for name in (author[0], author[-2:]) for end in ends)]
    return set(map(hash, blocks))


def fingerprint_blocking_keys(fingerprint: Fingerprint) -> set[int]:
    titles = {
        hash(("fingerprint", title, *names)) for title in fingerprint.titles for names in ((), fingerprint.author)
    }
    titles |= {hash(("variant", variant)) for variant in fingerprint.variants}
    return titles | {hash(("fingerprint", *fingerprint.author))} if fingerprint.author else titles


def _differ(first: object, other: object) -> bool:
    return bool(first and other and first != other)


def _agree(first: object, other: object) -> bool:
    return bool(first) and first == other


def has_same_key(row: MatchFields, stored: MatchFields) -> bool:
    """True if the row declares the key that the record has. A spreadsheet makes 12 of 0012, but not 012."""
    if row.key_column is None or not (stored.key_column in (None, row.key_column) or row.key_column == OWN_COLUMN):
        return False
    return row.key == stored.key or (
        row.key.isdigit() and (row.key == stored.key.lstrip("0") or stored.key == row.key.lstrip("0"))
    )


def _shared_numbers(row: MatchFields, stored: MatchFields) -> dict[str, str]:
    return {
        other_kind if kind == ANY else kind: number
        for kind, number in row.numbers
        for other_kind, other in stored.numbers
        if number == other and (kind == other_kind or (ANY in (kind, other_kind) and DOI not in (kind, other_kind)))
    }


def _shape(number: str) -> str:
    return re.sub(r"\d", "0", number)


def _kinds_in_both(row: MatchFields, stored: MatchFields) -> set[str]:
    """Return the kinds of number that both have. A key from an unknown column is of the kind that it looks like."""
    return {
        kind
        for kind, number in row.numbers
        for other_kind, other in stored.numbers
        if kind == other_kind or (ANY in (kind, other_kind) and _shape(number) == _shape(other))
    }


def _is_series(first: str, other: str) -> bool:
    """True if the titles differ in a number, or only in an ordinal."""
    numbers, other_numbers = re.findall(r"\d+", first), re.findall(r"\d+", other)
    if _differ(numbers, other_numbers):
        return True
    if not HAN.search(first):
        return all(map(_ORDINAL_WORD.fullmatch, set(first.split()) ^ set(other.split()))) and first != other
    return _ORDINAL.sub("", first) == _ORDINAL.sub("", other)


def _is_respelt(first: str, other: str) -> bool:
    """True if two titles in an alphabet differ only in the spelling of words, or in a short word left out."""
    ours, theirs = first.split(), other.split()
    for action, start, end, other_start, other_end in SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes():
        old, new = "".join(ours[start:end]), "".join(theirs[other_start:other_end])
        if action != "equal" and len(old + new) > _SHORT_WORDS and SequenceMatcher(None, old, new).ratio() < 0.7:
            return False
    return True


def _title_similarity(first: str, other: str, are_theses: bool) -> Grade:
    """Grade the similarity of two titles. A typo, or words added at one end, gives SURE.

    A person writes one thesis for a degree, but may write many other works whose titles differ by a word.
    """
    shorter, longer = sorted((first, other), key=len)
    if not shorter or 2 * len(set(shorter) & set(longer)) < len(set(shorter)):
        return Grade.DIFFERENT
    if shorter.replace(" ", "") == longer.replace(" ", ""):
        return Grade.SURE
    ratio = 1.0 if shorter in longer else SequenceMatcher(None, shorter, longer, autojunk=False).ratio()
    # Letters are few, so unrelated titles in an alphabet have many in common.
    is_chinese = bool(HAN.search(shorter))
    sure, likely, shortest = (0.75, 0.5, _MIN_TITLE_LENGTH) if is_chinese else (0.9, 0.7, 3 * _MIN_TITLE_LENGTH)
    is_close = ratio >= sure and len(shorter) >= shortest and not _is_series(shorter, longer)
    if is_close and (are_theses or is_chinese or _is_respelt(shorter, longer)):
        return Grade.SURE
    return Grade.LIKELY if ratio >= likely else Grade.DIFFERENT


def _is_one_edit(first: str, other: str) -> bool:
    """True if two texts differ by one character that is changed, added or left out."""
    common = sum(block.size for block in SequenceMatcher(None, first, other, autojunk=False).get_matching_blocks())
    return 0 < common >= max(len(first), len(other)) - 1


def _is_abbreviated(first: str, other: str) -> bool:
    ours, theirs = set(first.split()), set(other.split())
    fewer, more = sorted((ours - theirs, theirs - ours), key=len)
    return len(ours & theirs) >= (1 if fewer else 2) and all(
        any(word == other_word[0] or word[0] == other_word for other_word in more) for word in fewer
    )


def _is_typo(first: str, other: str) -> bool:
    """True if two names differ by one Chinese character, by a few letters, or by initials for given names."""
    if re.findall(r"\d+", first) != re.findall(r"\d+", other):
        return False
    if first.isascii():
        return SequenceMatcher(None, first, other).ratio() >= 0.8 or _is_abbreviated(first, other)
    return _is_one_edit(first, other)


class _Pair:
    """A row and a stored record that are being compared."""

    def __init__(self, row: MatchFields, stored: MatchFields) -> None:
        self.row, self.stored = row, stored
        self.same_key = has_same_key(row, stored)
        self.numbers = _shared_numbers(row, stored)
        self.same_title, self.same_author = _agree(row.title, stored.title), _agree(row.author, stored.author)
        self.is_copy = self.same_title and row.author == stored.author
        self.lacks_author = not (row.author and stored.author)
        self.other_year = _differ(row.year, stored.year)
        self.other_grantor = row.grantor not in stored.grantor and stored.grantor not in row.grantor
        self.agreed = sum(map(_agree, row.details, stored.details))
        self.conflicts = sum(map(_differ, row.details, stored.details))
        self.needs_support = False

    def _title_grade(self) -> Grade:
        if self.same_title:
            return Grade.SURE
        return _title_similarity(self.row.title, self.stored.title, self.row.is_thesis and self.stored.is_thesis)

    def _title_is_near(self) -> bool:
        """True if the titles match, or differ by one character. In a very short title that may not be a typo."""
        first, other = self.row.title, self.stored.title
        return self._title_grade() == Grade.SURE or (_is_one_edit(first, other) and not _is_series(first, other))

    def _author_is_near(self) -> bool:
        return self.same_author or self.lacks_author or _is_typo(self.row.author, self.stored.author)

    def _may_be_another_degree(self) -> bool:
        row, stored = self.row, self.stored
        return self.other_year and abs(row.year - stored.year) > 1 and not (row.level and stored.level)

    def grade(self) -> Grade:
        row = self.row
        if _differ(row.level, self.stored.level):
            # A student keeps one number through two degrees. A record's number belongs to one thesis.
            is_one_record = {RECORD, DOI, CONTROL} & set(self.numbers) or (
                self.same_key and row.key_column == OWN_COLUMN
            )
            if self.other_year or not is_one_record:
                return Grade.POSSIBLE if self.is_copy and not self.other_year else Grade.DIFFERENT
        if self.same_key or self.numbers:
            return self._by_number()
        if kinds := _kinds_in_both(row, self.stored):
            return Grade.DIFFERENT if CONTROL in kinds else self._despite_numbers()
        return Grade.SURE if _agree(row.content, self.stored.content) else self._by_words()

    def _by_number(self) -> Grade:
        """Grade two records that share a key or a number."""
        row, stored = self.row, self.stored
        if self.other_grantor:
            # Two universities may give out the same number.
            if self._title_grade() == Grade.SURE and (self.same_author or self.is_copy):
                return Grade.SURE
            return Grade.POSSIBLE if self.same_title or self.same_author else Grade.DIFFERENT
        if (row.level or stored.level or not self.same_key) and self._may_be_another_degree():
            return Grade.LIKELY
        if self.same_key or self.same_title:
            return Grade.SURE
        if self._title_is_near() and self._author_is_near():
            return Grade.SURE
        # A list may number its theses from 1 each year.
        is_serial = all(kind == RECORD and len(number) < _MIN_NUMBER_LENGTH for kind, number in self.numbers.items())
        is_personal = set(self.numbers) != {RECORD} and not (row.key_column and row.key_column == stored.key_column)
        if self.same_author or (self.lacks_author and is_personal):
            return Grade.LIKELY if self.other_year or is_serial else Grade.SURE
        if self._author_is_near() and (self._title_grade() or not (is_serial or self.other_year)):
            return Grade.LIKELY
        # The list of a classified thesis may have masked both its title and its author.
        return Grade.POSSIBLE if is_serial or self.other_year or self.conflicts else Grade.PLAUSIBLE

    def _despite_numbers(self) -> Grade:
        """Grade two records that have different numbers of one kind."""
        if not self.same_author or self.other_grantor or self.other_year:
            return Grade.POSSIBLE if self.is_copy and self.same_author else Grade.DIFFERENT
        if self.same_title:
            advisors = self.row.details.advisor, self.stored.details.advisor
            return Grade.LIKELY if _differ(*advisors) else Grade.SURE
        return Grade.LIKELY if self._title_grade() == Grade.SURE else Grade.DIFFERENT

    def _by_words(self) -> Grade:
        """Grade two records that have no numbers to compare."""
        row, stored = self.row, self.stored
        if self.is_copy:
            may_be_namesake = self.other_year and _differ(row.details.advisor, stored.details.advisor)
            is_doubtful = self.other_grantor or may_be_namesake or self._may_be_another_degree()
            # Every issue of a journal has an "Editorial", and a column keeps its title and its author for years.
            may_recur = self.lacks_author or not (row.is_thesis or stored.is_thesis)
            is_other_issue = may_recur and (self.other_year or self.conflicts) and self.conflicts >= self.agreed
            return Grade.LIKELY if is_doubtful or is_other_issue else Grade.SURE
        if self.other_grantor:
            return Grade.DIFFERENT
        conflicts = self.conflicts
        if not (self.same_title or self.same_author):
            # Both may have been corrected, or they may be two classmates.
            is_near = not (conflicts or self.other_year) and self._author_is_near() and self._title_is_near()
            return Grade.PLAUSIBLE if is_near else Grade.DIFFERENT
        is_opposed = self.other_year or conflicts >= (max(self.agreed, 1) if row.is_thesis else 1)
        similarity = self._title_grade() if self._author_is_near() else Grade.DIFFERENT
        if is_opposed:
            return Grade.LIKELY if similarity == Grade.SURE else Grade.DIFFERENT
        if similarity == Grade.SURE and not self.same_title and (row.is_other_work or stored.is_other_work):
            return Grade.SURE if _agree(row.details.abstract, stored.details.abstract) else Grade.LIKELY
        if similarity == Grade.SURE:
            # 王伟 and 王芳 are two people as often as one.
            is_short_name = not self.same_author and 0 < min(len(row.author), len(stored.author)) < 3
            self.needs_support = is_short_name and not self.agreed
            return Grade.SURE
        if similarity or _agree(row.details.abstract, stored.details.abstract):
            return Grade.PLAUSIBLE
        self.needs_support = not self.agreed
        return Grade.DIFFERENT if conflicts else Grade.PLAUSIBLE


def compare(row: MatchFields, stored: MatchFields) -> Match:
    """Compare a row with a record that has content."""
    pair = _Pair(row, stored)
    grade = pair.grade()
    if grade < Grade.SURE:
        return Match(grade, (), pair.is_copy, pair.needs_support)
    rank = (
        pair.is_copy,
        pair.same_key or bool(pair.numbers),
        row.content == stored.content,
        pair.same_title or pair.same_author,
        *(_agree(getattr(row, name), getattr(stored, name)) for name in ("level", "year", "grantor")),
        pair.agreed,
        row.key == stored.key,
    )
    is_by_key_alone = pair.same_key and not (pair.same_title or pair.same_author or pair.lacks_author)
    is_by_similarity = not (pair.is_copy or pair.same_key or pair.numbers)
    return Match(grade, rank, pair.is_copy, pair.needs_support, is_by_key_alone, is_by_similarity)


def compare_with_fingerprint(
    row: MatchFields, ours: Fingerprint, stored: MatchFields, theirs: Fingerprint, has_key: bool
) -> Match:
    """Compare a row, whose fingerprint is `ours`, with a deleted or purged record. `has_key`: their keys match."""
    same_title = not set(ours.titles).isdisjoint(theirs.titles)
    same_author = _agree(ours.author, theirs.author)
    is_copy = same_title and ours.author == theirs.author
    other_year = _differ(ours.year, theirs.year)
    if _differ(ours.level, theirs.level):
        return Match(Grade.POSSIBLE if is_copy and not other_year else Grade.DIFFERENT, (), is_copy)
    if (is_copy and same_author and not other_year) or (has_key and (same_title or same_author or not ours.author)):
        return Match(Grade.SURE, (is_copy, has_key), is_copy)
    if has_key and has_same_key(row, stored):
        return Match(Grade.SURE, (False, True), is_by_key_alone=True)
    if has_key:
        return Match(Grade.POSSIBLE if other_year or len(stored.key) < _MIN_NUMBER_LENGTH else Grade.PLAUSIBLE)
    is_other_student = bool(_kinds_in_both(row, stored))
    has_typos = bool(set(ours.variants) & set(theirs.variants)) and bool(
        {*ours.name_parts, *ours.author} & {*theirs.name_parts, *theirs.author}
    )
    is_likely = is_copy or ((same_title or same_author or has_typos) and not other_year and not is_other_student)
    return Match(Grade.LIKELY if is_likely else Grade.DIFFERENT, (), is_copy and same_author)
