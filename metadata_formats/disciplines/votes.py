"""Inferring a first level from a thesis's subjects, class numbers and sets, each of which has one vote."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.disciplines.catalogues import NO_DISCIPLINE, NO_DISCIPLINE_NAME, tree
from metadata_formats.disciplines.class_numbers import CHINESE, FRENCH, class_number, labelled_ddc
from metadata_formats.disciplines.matching import explain_collection, explain_unit, names_a_programme
from metadata_formats.disciplines.subjects import (
    HINT,
    Weights,
    has_controlled_form,
    scaled,
    subject_weights,
    weights_of,
)
from metadata_formats.record import Record
from metadata_formats.text import HAN
from metadata_formats.vocabularies import table

# A winner has this weight without keywords, leads the runner-up by this factor, and has this share of all votes.
_MIN_WEIGHT, _MIN_LEAD, _MIN_SHARE = 0.7, 1.6, 0.55
_MAX_SUBJECTS = 40
_MAX_REASONS = 3
_MAX_REASON_LENGTH = 80
# A classifier gives a thesis one number, with the whole of it in mind.
_CLASS_NUMBER = 1.2
_SET = 0.8
_CATEGORY = 0.9
# A keyword says what a thesis is about, which is its discipline only two times in three.
_KEYWORD = 0.5
_MIN_SHARE_OF_HEADINGS = 0.75
_LOWER_CASE_WORD = re.compile(r"(?:^| )(?!(?:and|of|in|the|or|on|for|through|outside) )[a-z]")
_ABOUT_CHINA = re.compile(r"\b(?:Chin(?:a|e|ese)|Qing|Taiwan)\b", re.IGNORECASE)
_CHINESE_HISTORY, _WORLD_HISTORY = "0602", "0603"


class Vote(NamedTuple):
    weight: float
    basis: str
    """The heaviest voters, as in `subject “Organic Chemistry”, DDC “540”`."""
    firm_weight: float
    """The part of the weight that is not from keywords or other mere hints."""


class _Ballot(NamedTuple):
    kind: str
    text: str
    weights: Weights
    is_firm: bool = True


def is_from_an_oaihub(set_names: Sequence[str], set_specs: Sequence[str] = ()) -> bool:
    """True if an oaihub upstream has already weighed the sets of the thesis's own repository, and found nothing."""
    named = any(name.startswith(f"{NO_DISCIPLINE_NAME} / ") for name in set_names)
    return named or f"discipline:{NO_DISCIPLINE}" in set_specs


@cache
def _abbreviations() -> dict[str, Weights]:
    rows = table("discipline-set-specs")
    return {word: subject_weights(row["heading"].title()) for row in rows for word in row["abbreviations"].split(";")}


@lru_cache(maxsize=8192)
def _spec_ballot(spec: str, language: str) -> _Ballot | None:
    """Digital Commons names a series after its department: publication:anthro_diss."""
    if number := labelled_ddc(spec, language):
        return _Ballot("set", spec, scaled(number.weights, _CLASS_NUMBER))
    if not spec.startswith("publication:"):
        return None
    words = re.sub(r"[^a-z]+|(?:etds?|theses|thesis|diss\w*)\b", " ", spec.partition(":")[2].lower()).split()
    # In chem_eng_etds only the whole is a name.
    weights = _abbreviations().get("".join(words)) or subject_weights(" ".join(words).title())
    return _Ballot("set", spec, scaled(weights, _SET))


@lru_cache(maxsize=8192)
def _name_ballot(name: str) -> _Ballot:
    """EPrints names a set by its class: "Subject = Q Science: QD Chemistry"."""
    if number := class_number(re.split(" = |: ", name)[-1]):
        return _Ballot("set", name, scaled(number.weights, _CLASS_NUMBER))
    if subject := name.partition("Subject = ")[2]:
        return _Ballot("set", name, scaled(subject_weights(subject), _SET))
    found = (match.discipline for match in explain_collection(name) if not match.discipline.is_category)
    return _Ballot("set", name, scaled(weights_of(found), _SET))


def _first_heading(record: Record, texts: list[str], set_specs: Sequence[str]) -> int:
    """The position from which subjects are controlled headings. Simple Dublin Core mixes them with keywords."""
    in_a_series = any(spec.startswith("publication:") for spec in set_specs)
    if in_a_series or any("viewcontent" in identifier for identifier in record.values("identifier")):
        # Digital Commons puts its headings last, with every word capitalised. One from ProQuest may have fewer.
        keywords = [number for number, text in enumerate(texts, 1) if _LOWER_CASE_WORD.search(text)]
        first = max(keywords, default=0)
        if first < len(texts):
            return first
    # A list of keywords has many that name no discipline.
    names = sum(not text[0].islower() and bool(subject_weights(text)) for text in texts)
    return 0 if names >= _MIN_SHARE_OF_HEADINGS * len(texts) else len(texts)


def _subject_ballots(record: Record, set_specs: Sequence[str], language: str) -> Iterator[_Ballot]:
    texts = []
    for subject in record.all("subject")[:_MAX_SUBJECTS]:
        for text in filter(None, map(str.strip, subject.value.split("|"))):
            if number := class_number(text, subject.scheme, language):
                yield _Ballot(number.scheme, text, scaled(number.weights, _CLASS_NUMBER))
            else:
                texts.append(text)
    voters = [(position, text, weights) for position, text in enumerate(texts) if (weights := subject_weights(text))]
    first_heading = _first_heading(record, texts, set_specs) if voters else 0
    for position, text, weights in voters:
        # The English subjects of a Chinese thesis are translated keywords, and its "Literature" is not foreign.
        is_translated = language == CHINESE and text.isascii()
        if is_translated or not (position >= first_heading or has_controlled_form(text)):
            yield _Ballot("keyword", text, scaled(weights, _KEYWORD), is_firm=False)
        elif len(texts) == 1 and text.isascii() and " " not in text and sum(weights.values()) <= HINT:
            yield _Ballot("subject", text, scaled(weights, 1 / HINT))  # Alone, "Architecture" is a heading.
        else:
            yield _Ballot("subject", text, weights)


def _category_ballots(record: Record, set_names: Sequence[str], set_specs: Sequence[str]) -> Iterator[_Ballot]:
    """Outside China, "History" mostly means world history and "Economics" applied economics."""
    for statement in record.all("discipline"):
        if (category := tree().get(statement.code or "")) and category.is_category:
            # A faculty of economics teaches business too.
            units = (*record.values("organization", "publisher", "source"), *set_names)
            is_programme = (statement.basis or "").startswith(("discipline", "degree", "note"))
            # An oaihub upstream that left the thesis in the category knew whether that was its programme.
            is_weighed = f"discipline:{category.code}" in set_specs
            is_firm = not is_weighed and (is_programme or any(map(names_a_programme, units)))
            yield _Ballot("category", category.english, scaled(weights_of([category]), _CATEGORY), is_firm)


def _ballots(record: Record, set_names: Sequence[str], set_specs: Sequence[str], language: str) -> Iterator[_Ballot]:
    yield from _subject_ballots(record, set_specs, language)
    # DSpace gives the department as a contributor, often without the word.
    for text in record.values("contributor"):
        if "," not in text and (found := explain_unit(text, guess=False)):
            yield _Ballot("contributor", text, scaled(weights_of(match.discipline for match in found), _SET))
    if language != CHINESE:
        yield from _category_ballots(record, set_names, set_specs)
    if not is_from_an_oaihub(set_names, set_specs):
        # The name of a class would only repeat its number, and a series the department above it.
        names = () if any(map(labelled_ddc, set_specs)) else map(_name_ballot, set_names)
        ballots = (*filter(None, (_spec_ballot(spec, language) for spec in set_specs)), *names)
        yield from {frozenset(ballot.weights): ballot for ballot in ballots}.values()


def _vote(voters: list[tuple[float, _Ballot]]) -> Vote:
    heaviest = sorted(voters, key=lambda voter: -voter[0])[:_MAX_REASONS]
    basis = ", ".join(f"{ballot.kind} “{ballot.text[:_MAX_REASON_LENGTH]}”" for _, ballot in heaviest)
    return Vote(sum(weight for weight, _ in voters), basis, sum(weight for weight, ballot in voters if ballot.is_firm))


def record_votes(record: Record, set_names: Sequence[str] = (), set_specs: Sequence[str] = ()) -> dict[str, Vote]:
    """The votes of a normalised record by first-level code, heaviest first. One clear heading weighs about 1."""
    titles = " ".join(record.values("title"))
    voters = defaultdict(list)
    language = CHINESE if HAN.search(titles) else FRENCH if FRENCH in record.values("language") else ""
    ballots = _ballots(record, set_names, set_specs, language)
    for ballot in {ballot.text.casefold(): ballot for ballot in ballots}.values():
        for code, weight in ballot.weights.items():
            voters[code].append((weight, ballot))
    if _WORLD_HISTORY in voters and _ABOUT_CHINA.search(titles):
        voters[_CHINESE_HISTORY] += voters.pop(_WORLD_HISTORY)
    votes = {code: _vote(found) for code, found in voters.items()}
    return dict(sorted(votes.items(), key=lambda vote: (-vote[1].weight, vote[0])))


def winner(votes: Mapping[str, Vote], within: Sequence[str] = ()) -> str | None:
    """The code that clearly leads, if any. With `within`, only the first levels under those codes may win."""
    codes = [code for code in votes if not within or code.startswith(tuple(within))]
    if not codes or votes[codes[0]].firm_weight < _MIN_WEIGHT:
        return None
    best, second, *_ = [*(votes[code].weight for code in codes), 0]
    total = sum(vote.weight for vote in votes.values())
    return codes[0] if best >= max(_MIN_LEAD * second, _MIN_SHARE * total) else None
