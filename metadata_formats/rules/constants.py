"""Checks the fixed values in a rules file. A mistake in one would reach every record."""

import re
from collections.abc import Collection

from metadata_formats.chinese import fold
from metadata_formats.disciplines import NO_DISCIPLINE, by_code, match_discipline, text_key
from metadata_formats.normalisers.languages import language_tag
from metadata_formats.normalisers.values import add_normalised
from metadata_formats.record import MISFIT, Record, Statement
from metadata_formats.rules.rule import BadRules, Rule
from metadata_formats.terms import TERMS
from oaihub_messages import Message

_LOOKS_LIKE_A_CODE = re.compile("discipline:.*|[0-9][0-9A-Za-z]*")
_MESSAGE_BY_PROBLEM = {
    "not a date": Message("rules.not_a_date", "is not a date. Write it as 2024-06-30, 2024-06 or 2024."),
    "not a language": Message("rules.not_a_language", "is not a language. Give a code, such as chi or en."),
    "not a degree level": Message("rules.not_a_level", "is not a degree level. Give doctoral, master or bachelor."),
    "placeholder": Message(
        "rules.placeholder", "is a placeholder, and would not be served. Leave the rule out, or use drop = true."
    ),
    MISFIT: Message("rules.misfit", "does not fit its scheme. Correct it, or leave scheme out."),
}


def discipline_code(given: object) -> str:
    """Return our discipline code, or `NO_DISCIPLINE`, for a setSpec or a code of any edition of the catalogue."""
    if not isinstance(given, str):
        raise BadRules("rules.code_not_quoted", 'a code must be in quotes, as in "0807".')
    if given.strip().removeprefix("discipline:") == NO_DISCIPLINE:
        return NO_DISCIPLINE
    if discipline := by_code(given):
        return discipline.code
    if guesses := " / ".join(f"{match.code} ({match.name})" for match in match_discipline(given)):
        remedy = Message("rules.did_you_mean", "Did you mean {guess}?", guess=guesses)
    else:
        remedy = Message("rules.find_codes", "`oaihub discipline match NAME` finds codes.")
    raise BadRules(
        "rules.unknown_discipline", "{given!r} is not the code of a discipline. {remedy}", given=given, remedy=remedy
    )


def _check_discipline(text: str, own_names: Collection[str]) -> None:
    """Refuse a code that is in no catalogue. An unknown name is allowed, since an operator can assign it later."""
    if text_key(text) in map(text_key, own_names):
        return
    for part in map(str.strip, fold(text).split(";")):
        if (part == NO_DISCIPLINE or _LOOKS_LIKE_A_CODE.fullmatch(part)) and discipline_code(part) == NO_DISCIPLINE:
            raise BadRules(
                "rules.code_as_name",
                '{part!r} would be served as a name. Under [disciplines], set a name to "{code}".',
                part=part,
                code=NO_DISCIPLINE,
            )


def _check_value(statement: Statement) -> None:
    add_normalised(statement, outcome := Record())
    for problem in outcome.problems:
        if complaint := _MESSAGE_BY_PROBLEM.get(problem.kind):
            raise BadRules("rules.bad_value", "{value!r} {complaint}", complaint=complaint, value=problem.value)


def check_constants(rule: Rule, own_names: Collection[str]) -> None:
    """Raise `BadRules` for an invalid `lang`, `value` or `default`. `own_names` are the keys of [disciplines]."""
    if rule.lang and not language_tag(rule.lang):
        raise BadRules(
            "rules.bad_language_tag", "lang {tag!r} is not a language tag. Give one such as zh or en.", tag=rule.lang
        )
    text = rule.value or rule.default
    takes_a_group = rule.match and "\\" in (text or "")
    if not text or takes_a_group or rule.target not in TERMS:
        return
    for statement in rule.state(text):
        if statement.term == "discipline":
            _check_discipline(statement.value, own_names)
        _check_value(statement)
