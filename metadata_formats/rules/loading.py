"""Parses a rules file, and refuses any rule that could not work.

Fixed values are checked too, because a mistake in one would reach every record.
"""

import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TypeVar

import msgspec
from lxml import etree

from metadata_formats import secrecy
from metadata_formats.disciplines import NO_DISCIPLINE, by_code, match_discipline, text_key
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from metadata_formats.normalisers import add_normalised
from metadata_formats.normalisers.languages import language_tag
from metadata_formats.record import MISFIT, Record, Statement
from metadata_formats.rules.rule import BadRules, Rule, compile_xpath, computes_value
from metadata_formats.secrecy.field_names import asks_if_public
from metadata_formats.terms import TERMS, scheme_named, term_named
from metadata_formats.text import fold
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

T = TypeVar("T", bound=msgspec.Struct)

_TOO_DEEP = Message("rules.too_deep", "its arrays or tables are nested too deeply. A rules file needs only two levels.")
# tomllib takes quadratic time and memory over a key such as a.a.a.a.
_DEEP_KEY = re.compile(r"""(?<![\w-])(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){50}""")
_TYPE_NAMES = {
    "str": Message("rules.text", "text in quotes"),
    "bool": Message("rules.boolean", "true or false"),
    "array": Message("rules.array", "[[rule]] tables"),
    "object": Message("rules.table", "a table"),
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


def check_constants(rule: Rule, own_names: Collection[str], extensions: Extensions) -> None:
    """Raise `BadRules` for an invalid `lang`, `value` or `default`. `own_names` are the keys of [disciplines]."""
    if rule.lang and not language_tag(rule.lang):
        raise BadRules(
            "rules.bad_language_tag", "lang {tag!r} is not a language tag. Give one such as zh or en.", tag=rule.lang
        )
    text = rule.value or rule.default
    takes_a_group = rule.match and "\\" in (text or "")
    if not text or takes_a_group or extensions.named(rule.target):
        return
    for statement in rule.state(text):
        if statement.term == "discipline":
            _check_discipline(statement.value, own_names)
        _check_value(statement)


class _File(msgspec.Struct):
    theses_only: bool = False
    key: str | None = None
    rule: list[object] = []
    disciplines: dict[str, object] = {}
    namespaces: dict[str, str] = {}


@dataclass(frozen=True)
class Rules:
    rules: tuple[Rule, ...] = ()
    theses_only: bool = False
    #: The heading of the column that identifies a row of a table.
    key: str | None = None
    #: Discipline codes by the source's own names.
    disciplines: Mapping[str, str] = field(default_factory=dict)
    #: The rules' XPath expressions, compiled.
    paths: Mapping[str, etree.XPath] = field(default_factory=dict)
    extensions: Extensions = NO_EXTENSIONS
    #: How often each rule, by its number, has applied so far.
    uses: Counter[int] = field(default_factory=Counter, compare=False)

    @property
    def columns(self) -> list[str]:
        """The headings that rules name, as they are written there."""
        return list(dict.fromkeys(rule.column for rule in self.rules if rule.column))


def _explain_syntax_error(error: tomllib.TOMLDecodeError, text: str) -> Message:
    """Name the character at fault if a word processor or a web page put it there, since it looks like the right one."""
    # Before Python 3.14, the position is only in the error's text.
    position = re.search(r"line (\d+), column (\d+)", str(error))
    character = text.split("\n")[int(position[1]) - 1][int(position[2]) - 1 :][:1] if position else ""
    if character.isascii() or character.isalnum():
        return Message(
            "rules.bad_toml",
            "not valid TOML: {cause}. Put text and codes in quotes, and a pattern in 'single quotes'.",
            cause=error,
        )
    name = f"U+{ord(character):04X} {unicodedata.name(character, '').lower()}".strip()
    return Message(
        "rules.odd_character",
        "not valid TOML: {cause}. The character there is {name}. Delete it, or type a plain space, quote or sign.",
        cause=error,
        name=name,
    )


def parse_rules(text: str, extensions: Extensions = NO_EXTENSIONS) -> Rules:
    if _DEEP_KEY.search(text):
        raise BadRules(_TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise BadRules(_explain_syntax_error(error, text)) from None
    except RecursionError:
        raise BadRules(_TOO_DEEP) from None
    file = _convert_table(document, _File)
    rules, paths = [], {}
    for number, table in enumerate(file.rule, 1):
        try:
            rules.append(rule := _validate_rule(_convert_table(table, Rule), extensions))
            check_constants(rule, file.disciplines, extensions)
            if rule.xpath:
                paths[rule.xpath] = compile_xpath(rule.xpath, file.namespaces)
                if rule.drop and computes_value(paths[rule.xpath]):
                    raise BadRules(
                        "rules.drops_computed",
                        "a computed value cannot be dropped. Let xpath give the element that holds it.",
                    )
        except BadRules as error:
            raise BadRules("rules.in_rule", "rule {number}: {cause}", number=number, cause=error) from None
    disciplines = {}
    for name, code in file.disciplines.items():
        try:
            disciplines[name] = discipline_code(code)
        except BadRules as error:
            raise BadRules("rules.in_disciplines", "[disciplines] {name}: {cause}", name=name, cause=error) from None
    return Rules(tuple(rules), file.theses_only, file.key, disciplines, paths, extensions)


def _suggest(word: str, choices: Iterable[str], otherwise: str) -> str:
    close = get_close_matches(word, list(choices), 1)
    return Message("rules.did_you_mean", "Did you mean {guess}?", guess=repr(close[0])) if close else otherwise


def _use_one_of(choices: Iterable[str]) -> Message:
    return Message("rules.use_one_of", "Use one of: {choices}.", choices=", ".join(choices))


def _convert_table(table: object, kind: type[T]) -> T:
    if not isinstance(table, dict):
        raise BadRules("rules.not_a_table", "it is not a table. Begin each rule with a line [[rule]].")
    known = kind.__struct_encode_fields__
    for name, value in table.items():
        if name not in known and name in _File.__struct_fields__:
            raise BadRules(
                "rules.file_key", "{name} belongs to the whole file. Move it above the first [[rule]].", name=name
            )
        if name not in known:
            hint = _suggest(name, known, _use_one_of(known))
            raise BadRules("rules.unknown_key", "there is no key {name!r}. {hint}", name=name, hint=hint)
        if value == "":
            raise BadRules("rules.empty_key", "{name} is empty. Give it a value, or leave it out.", name=name)
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        # msgspec gives the key and its type only in the text of its error.
        if not (match := re.match(r"Expected `(\w+).* at `\$\.(\w+)", str(error))):
            raise BadRules("text.sentence", "{text}.", text=error) from None
        raise BadRules("rules.wrong_type", "{key} must be {kind}.", key=match[2], kind=_TYPE_NAMES[match[1]]) from None


def _resolve_term(word: str | None, extensions: Extensions) -> str | None:
    if word is None:
        return None
    if name := local.name if (local := extensions.named(word)) else term_named(word):
        return name
    names = [*TERMS, *(extension.name for extension in extensions.declared)]
    hint = _suggest(word, names, Message("rules.list_terms", "`oaihub rules terms` lists them."))
    raise BadRules("rules.unknown_term", "there is no term {word!r}. {hint}", word=word, hint=hint)


def _check_combination(rule: Rule) -> None:
    """Raise `BadRules` if the rule's keys contradict each other, or one is missing."""
    inputs = sum(map(bool, (rule.term, rule.xpath, rule.column, rule.unknown)))
    changes = rule.to or rule.value or rule.split or rule.lang or rule.scheme
    if inputs > 1:
        raise BadRules("rules.two_places", "it reads from two places. Keep one of from, unknown, xpath and column.")
    if rule.default and (inputs or rule.value):
        raise BadRules("rules.default_alone", "default only fills a gap. Give it a rule of its own, with to.")
    if rule.drop and (changes or rule.keep or rule.default):
        raise BadRules("rules.drop_alone", "drop removes a value. Leave out the keys that set or keep one.")
    if not inputs and (rule.match or rule.drop or rule.keep):
        raise BadRules("rules.nothing_to_read", "it has nothing to read. Add from, unknown, xpath or column.")
    if not (inputs or rule.value or rule.default):
        raise BadRules("rules.no_value_given", "it has no value. Add value or default, or a place to read.")
    if not (rule.target or rule.drop):
        raise BadRules("rules.no_target", "it does not say where the value goes. Add to, or drop = true.")
    if asks_if_public(rule.column or rule.unknown or "") and rule.to == secrecy.TERM and not rule.value:
        raise BadRules(
            "rules.inverts_secrecy",
            "in that field 否 would count as public. Add match = '^(?!是$)' and value = \"不公开\".",
        )
    if not (changes or rule.match or rule.drop):
        raise BadRules("rules.no_change", "it changes nothing. Add to, or drop = true.")


def _validate_rule(rule: Rule, extensions: Extensions) -> Rule:
    """Return the rule with its terms under their standard names, or raise `BadRules`."""
    rule = msgspec.structs.replace(
        rule, term=_resolve_term(rule.term, extensions), to=_resolve_term(rule.to, extensions)
    )
    _check_combination(rule)
    local = extensions.named(rule.target)
    term = local.parent if local else rule.target
    if rule.scheme and scheme_named(rule.scheme) not in (schemes := TERMS[term].schemes):
        remedy = _use_one_of(sorted(schemes)) if schemes else Message("rules.leave_out", "Leave it out.")
        raise BadRules(
            "rules.unknown_scheme",
            "{term} has no scheme {scheme!r}. {remedy}",
            remedy=remedy,
            term=rule.target,
            scheme=rule.scheme,
        )
    try:
        if rule.pattern:
            rule.pattern.sub(rule.value or "", "")
    except (re.error, IndexError, OverflowError) as error:
        raise BadRules(
            "rules.bad_pattern",
            "match, or a group that value takes from it, is wrong: {cause}. Correct the pattern.",
            cause=error,
        ) from None
    return rule
