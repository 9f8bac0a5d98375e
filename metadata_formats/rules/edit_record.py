"""Holds a record while the rules are applied to it in order.

`xpath` and `column` rules find a value in the XML. `from` and `unknown` rules find it in the reader's result. When a
rule consumes a value in one of the two, it is removed from both.

An `unknown` rule may name an unknown element, or a MARC subfield that no crosswalk carries.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from lxml import etree
from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats.marc import Field, marcxml
from metadata_formats.marc.crosswalk import NOT_CARRIED
from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.rules.edit_xml import (
    Node,
    Original,
    TextSlot,
    Value,
    language_of,
    name_of,
    slots_in,
    text_in,
    trace_values,
)
from metadata_formats.rules.loading import Rules
from metadata_formats.rules.rule import Rule
from metadata_formats.tabular.headings import heading_key

_SEGMENT = " in segment "
#: A `from` rule for the broader term takes these too: one that drops or mends an address must reach a file's address.
_BROADER_TERMS = {"landingPage": "identifier", "fullText": "identifier", "license": "rights", "embargoEnd": "available"}

DROPPED = "dropped by a rule"
T = TypeVar("T", bound=Value)


def split_subfield_name(name: str) -> tuple[str, list[str]]:
    """Split a name such as 200$f$g into the field and the subfield codes."""
    first, between, segment = name.partition(_SEGMENT)
    tag, *codes = (part.strip() for part in first.split("$"))
    return tag + between + segment, codes


def join_subfield_name(field: str, codes: Sequence[str]) -> str:
    tag, between, segment = field.partition(_SEGMENT)
    return "$".join([tag, *filter(None, codes)]) + between + segment


def has_name(problem: Problem, name: str) -> bool:
    if problem.kind == UNKNOWN_ELEMENT:
        return heading_key(problem.term.rpartition("}")[2]) == heading_key(name.rpartition("}")[2])
    if problem.kind != NOT_CARRIED:
        return False
    # Case matters: in CNMARC, $A is the pinyin of $a.
    (field, codes), (wanted, wanted_codes) = split_subfield_name(problem.term), split_subfield_name(name)
    return field == wanted and (not wanted_codes or set(codes or [""]) <= set(wanted_codes))


def _split_problem(problem: Problem, fields: list[Field]) -> list[Problem]:
    """Split a field's problem by subfield. The problem does not pair codes with texts, so we search the fields."""
    name, codes = split_subfield_name(problem.term)
    # CCFC's codes are read in upper case.
    for convert_case in (str, str.upper):
        for field in fields:
            pairs = ((convert_case(code), value.strip()) for code, value in field.subfields)
            subfields = [(code, text) for code, text in pairs if text and code in ("", *codes)]
            has_the_codes = [code for code in dict(subfields) if code] == codes
            if has_the_codes and " | ".join(text for _, text in subfields) == problem.value:
                return [Problem(NOT_CARRIED, join_subfield_name(name, [code]), text) for code, text in subfields]
    return [problem]


def split_by_subfield(record: Record, root: _Element, names: Sequence[str]) -> Record:
    """Return the record with one problem for each subfield of the named fields, instead of one for the field."""
    wanted = {split_subfield_name(name)[0] for name in names}
    named = {
        problem
        for problem in record.problems
        if wanted and problem.kind == NOT_CARRIED and split_subfield_name(problem.term)[0] in wanted
    }
    if not named:
        return record
    fields = [
        field
        for element in root.iter("*")
        if marcxml.is_marc(element)
        for field in marcxml.from_element(element).fields
    ]
    problems = []
    for problem in record.problems:
        problems += _split_problem(problem, fields) if problem in named else [problem]
    return replace(record, problems=problems)


def _without(values: Iterable[T], others: Iterable[Value]) -> list[T]:
    """Return `values`, with one equal value removed for each of `others`."""
    counts, kept = Counter(others), []
    for value in values:
        counts[value] -= 1
        if counts[value] < 0:
            kept.append(value)
    return kept


def _replace_values(values: list[T], gone: list[T], new: list[T]) -> list[T]:
    """Remove the `gone` values, and insert the `new` ones where the first of them was, or else at the start."""
    position = next((position for position, value in enumerate(values) if value in gone), 0)
    return [*values[:position], *new, *_without(values[position:], gone)]


class Draft:
    def __init__(self, rules: Rules, original: Original, read: Callable[[_Element], Record]) -> None:
        self._rules, self._original, self._read = rules, original, read
        self._record = Record()
        #: The reader's latest result, and how many nodes had been removed by then.
        self.reading = Record()
        self._read_after: int | None = None
        #: The `from` and `unknown` rules so far, and the values that they have consumed.
        self._earlier_rules: dict[int, Rule] = {}
        self._consumed: list[Value] = []
        self._consumed_paths: set[str | None] = set()
        #: False if all the values are constants from the rules. These alone do not make a record.
        self.has_source_values = False

    def apply(self, number: int, rule: Rule) -> None:
        if rule.reads_xml:
            try:
                self._take_from_xml(number, rule)
            except etree.XPathError as error:
                raise UnreadableMetadata(
                    "record.xpath_failed", "the xpath of rule {number} failed: {error}", number=number, error=error
                ) from None
        elif rule.term or rule.unknown:
            self._take_from(self.current(), number, rule)
            self._earlier_rules[number] = rule
        elif rule.value:
            self._rules.uses[number] += 1
            self._record.statements += rule.state(rule.value)

    def current(self) -> Record:
        """Return the record so far. It is read again if rules have removed some of the XML."""
        record, old = self._record, self.reading
        if self._read_after == len(self._original.removed):
            return record
        self.reading = new = self._read(self._original.for_reader())
        self._read_after = len(self._original.removed)
        self.has_source_values |= bool(new.statements)
        gone_statements = _without(old.statements, [*new.statements, *self._consumed])
        gone_problems = _without(old.problems, [*new.problems, *self._consumed])
        # The rest of a field may now read differently, so the earlier rules must see it too.
        fresh = Record(_without(new.statements, old.statements), _without(new.problems, old.problems))
        for number, rule in self._earlier_rules.items():
            self._take_from(fresh, number, rule)
        record.statements = _replace_values(record.statements, gone_statements, fresh.statements)
        record.problems = _replace_values(record.problems, gone_problems, fresh.problems)
        record.tree = new.tree
        return record

    def _take(self, number: int, rule: Rule, name: str, text: str, lang: str | None) -> tuple[list[Statement], bool]:
        new_statements, consumed = rule.take(text, lang)
        self._rules.uses[number] += bool(new_statements or consumed)
        self.has_source_values |= bool(new_statements) and not rule.term
        if consumed and rule.drop:
            # The problem omits the value, because a dropped value is often private.
            self._record.problems.append(Problem(DROPPED, name, f"rule {number}"))
        return new_statements, consumed

    def _take_from(self, record: Record, number: int, rule: Rule) -> None:
        statements: list[Statement] = []
        for statement in record.statements:
            if rule.term not in (statement.name, _BROADER_TERMS.get(statement.term, statement.name)):
                statements.append(statement)
                continue
            new_statements, consumed = self._take(number, rule, statement.name, statement.value, statement.lang)
            if statement.name != rule.term == rule.target:
                new_statements = [replace(new, term=statement.term, code=statement.code) for new in new_statements]
            if consumed:
                self._consumed.append(statement)
            else:
                statements.append(statement)
            statements += new_statements
        for problem in [problem for problem in record.problems if rule.unknown and has_name(problem, rule.unknown)]:
            new_statements, consumed = self._take(number, rule, problem.term, problem.value, None)
            statements += new_statements
            if consumed:
                record.problems.remove(problem)
                self._consumed.append(problem)
        record.statements = statements

    def _take_from_xml(self, number: int, rule: Rule) -> None:
        original, xpath = self._original, rule.xpath or ""
        nodes = original.cells(rule.column) if rule.column else original.nodes(self._rules.paths[xpath])
        if nodes is not None:
            if not (rule.column and self._is_untouched_column(rule.column)):
                self._hide_consumed(slot for node in nodes for slot in slots_in(node))
            for node, text in [(node, original.remaining_text(node)) for node in nodes]:
                self._take_node(number, rule, node, text)
        elif xpath not in self._consumed_paths:
            self._hide_consumed(original.slots(attributes="@" in xpath or "attribute" in xpath))
            if text := original.computed(self._rules.paths[xpath]):
                new_statements, consumed = self._take(number, rule, xpath, text, None)
                self._record.statements += new_statements
                if consumed:
                    self._consumed_paths.add(xpath)

    def _take_node(self, number: int, rule: Rule, node: Node, text: str) -> None:
        if not text:
            # A `from` rule may have taken the value, but has left it in the tree of a materials dataset.
            if rule.drop and (sent := text_in(node)) and rule.take(sent)[1]:
                self._original.removed.append(node)
                self._rules.uses[number] += self.reading.tree is not None
            return
        new_statements, consumed = self._take(number, rule, rule.column or name_of(node), text, language_of(node))
        self._record.statements += new_statements
        if consumed:
            for slot in slots_in(node):
                self._original.set_remaining_text(slot)
            # An attribute may tell the reader what its element is.
            if rule.drop or not (isinstance(node, TextSlot) and node.is_attribute):
                self._original.removed.append(node)

    def _is_untouched_column(self, column: str) -> bool:
        """True if the reader does not know the column, and no rule has consumed it. It then needs no tracing."""
        named = [problem for problem in self.reading.problems if has_name(problem, column)]
        return bool(named) and not any(problem in self._consumed for problem in named)

    def _hide_consumed(self, slots: Iterable[TextSlot]) -> None:
        """Remove from these slots the values that `from` and `unknown` rules have consumed."""
        if not self._consumed or not (filled := [slot for slot in slots if self._original.remaining_text(slot)]):
            return
        self.current()
        for slot, rest in trace_values(
            set(self._consumed), self.reading, filled, lambda some: self._read(self._original.for_reader(some))
        ):
            self._original.set_remaining_text(slot, rest)
