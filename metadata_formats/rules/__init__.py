"""Source rules: a librarian's corrections for one source, applied between reading and normalising.

Neither a rule nor a stylesheet can remove a secrecy mark: a removed mark is restored.
"""

import dataclasses
from collections import Counter
from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import chain

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.access import SOURCE_DEFAULT
from metadata_formats.disciplines import is_inferred
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.readers import read_leniently
from metadata_formats.record import FROM_TEXT, Record, Statement, is_thesis
from metadata_formats.rules.edit_record import Draft, has_name, split_by_subfield
from metadata_formats.rules.edit_xml import Original
from metadata_formats.rules.loading import Rules, discipline_code, parse_rules
from metadata_formats.rules.rule import BadRules, Rule
from metadata_formats.rules.xslt import Stylesheet, stylesheet_text
from metadata_formats.secrecy.field_names import answers_no
from metadata_formats.secrecy.records import copy_marks
from metadata_formats.secrecy.xml import read_marks_only
from metadata_formats.terms import family
from metadata_formats.theses import normalise

_DATES = family("date")

__all__ = [
    "BadRules",
    "Rules",
    "Stylesheet",
    "apply_defaults",
    "discipline_code",
    "parse_rules",
    "read_with_rules",
    "stylesheet_text",
]


def read_without_rules(element: _Element, prefix: str | None) -> Record:
    """Read the record as it was sent. If we cannot read its format, return only its secrecy marks."""
    try:
        return read_leniently(element, prefix)
    except UnreadableMetadata:
        return read_marks_only(element)


def restore_marks(before: Record, after: Record) -> None:
    """Copy to `after` the marks and doubts in the values that the rules removed from `before`."""
    kept = {*after.statements, *after.problems}
    # The rule that reads a field such as 是否公开 decides what its answer means.
    problems = [
        problem for problem in before.problems if problem not in kept and not answers_no(problem.term, problem.value)
    ]
    lost = Record([statement for statement in before.statements if statement not in kept], problems)
    if secrecy.is_withheld(lost):
        copy_marks(normalise(lost), after)


def read_with_rules(
    rules: Rules,
    element: _Element,
    *,
    transform: Stylesheet | None = None,
    sets: Sequence[str] = (),
    prefix: str | None = None,
    without_rules: Record | None = None,
) -> Record:
    """Read a record and apply the rules to it. `sets` are the source's own setSpecs for the record.

    `without_rules` is the result of `read_leniently` for the element, if the caller already has it.
    """
    active = {number: rule for number, rule in enumerate(rules.rules, 1) if rule.covers(sets)}
    unknown = [rule.unknown for rule in active.values() if rule.unknown]

    def read(root: _Element) -> Record:
        nonlocal without_rules
        # A copy is a document of its own, so that a stylesheet cannot reach the other records of a page.
        root = transform(deepcopy(root)) if transform else root
        if root is element:
            record = without_rules = without_rules or read_leniently(root, prefix)
        else:
            record = read_leniently(root, prefix)
        record = record.with_unknown_fields(lambda field: any(has_name(field, name) for name in unknown))
        return split_by_subfield(rules.extensions.adopt(record), root, unknown)

    needs_xml = transform or any(rule.reads_xml for rule in active.values())
    draft = Draft(rules, Original(element), read)
    for number, rule in active.items():
        draft.apply(number, rule)
    record = draft.current()
    if not (draft.has_source_values and record.statements):
        raise UnreadableMetadata(
            "record.no_value", "the element {tag} holds no value that a reader or a rule takes", tag=element.tag
        )
    before = (
        (without_rules or read_without_rules(element, None if transform else prefix)) if needs_xml else draft.reading
    )
    restore_marks(before, record)
    copy_marks(_marks_by_rule(rules, active, element, read), record)
    return record


def _marks_by_rule(
    rules: Rules, active: dict[int, Rule], element: _Element, read: Callable[[_Element], Record]
) -> Record:
    """Apply only the rules that set a secrecy level, because an earlier rule may have consumed their input."""
    secrecy_rules = {number: rule for number, rule in active.items() if rule.target == secrecy.TERM and not rule.drop}
    if list(secrecy_rules) == list(active)[: len(secrecy_rules)]:
        return Record()
    draft = Draft(dataclasses.replace(rules, uses=Counter()), Original(element), read)
    for number, rule in secrecy_rules.items():
        draft.apply(number, rule)
    return Record(draft.current().all(secrecy.TERM))


def apply_defaults(rules: Rules, record: Record, result: Record, sets: Sequence[str], source: SourceContext) -> Record:
    """Apply `theses_only` and the defaults to `record`, whose normalised form is `result`. Return it normalised.

    We only know what is missing after normalising: a note may name the grantor, and "unknown" is not a value.
    """
    if rules.theses_only and not is_thesis(result) and result.tree is None:
        record = replace(record, statements=[*record.statements, Statement("type", "学位论文", basis="source")])
        result = normalise(record, source, rules.extensions)
    if not rules.rules:
        return result
    stated = [
        statement
        for statement in result.statements
        if not is_inferred(statement) and statement.basis not in (FROM_TEXT, SOURCE_DEFAULT)
    ]
    defaults: dict[str, list[Statement]] = {}
    for number, rule in enumerate(rules.rules, 1):
        terms = _DATES if rule.target == "date" else [rule.target]
        may_apply = rule.target not in defaults and rule.covers(sets)
        if rule.default and may_apply and not any(statement.name in terms for statement in stated):
            defaults[rule.target] = rule.state(rule.default)
            rules.uses[number] += 1
    if not defaults:
        return result
    record = replace(record, statements=[*record.statements, *chain(*defaults.values())])
    return normalise(record, source, rules.extensions)
