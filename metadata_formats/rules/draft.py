"""A record while rules apply to it, one after another.

A value can be reached in two ways: in the XML, by `xpath` and `column`, and in what the reader made of the XML, by
`from` and `unknown`. Once a rule has used it up in either, it is gone from both.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import TypeVar

from lxml import etree
from lxml.etree import _Element

from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.rules.loading import Rules
from metadata_formats.rules.original import Node, Original, Place, language_of, name_of, places_in, text_in
from metadata_formats.rules.rule import Rule
from metadata_formats.rules.tracing import Value, traced
from metadata_formats.rules.unserved import is_named

DROPPED = "dropped by a rule"
T = TypeVar("T", bound=Value)


def _without(values: Iterable[T], others: Iterable[Value]) -> list[T]:
    """Each of the others takes away one equal value."""
    counts, kept = Counter(others), []
    for value in values:
        counts[value] -= 1
        if counts[value] < 0:
            kept.append(value)
    return kept


def _exchanged(values: list[T], gone: list[T], new: list[T]) -> list[T]:
    """The new stand where the first that is gone stood, or else first."""
    position = next((position for position, value in enumerate(values) if value in gone), 0)
    return [*values[:position], *new, *_without(values[position:], gone)]


class Draft:
    def __init__(self, rules: Rules, original: Original, read: Callable[[_Element], Record]) -> None:
        self._rules, self._original, self._read = rules, original, read
        self._record = Record()
        #: What the reader last made of the XML, and how many nodes had been removed by then.
        self.reading = Record()
        self._read_after: int | None = None
        #: The `from` and `unknown` rules so far, and what they have used up.
        self._earlier: dict[int, Rule] = {}
        self._spent: list[Value] = []
        self._spent_paths: set[str | None] = set()
        #: Constants alone make no record.
        self.says_something = False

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
            self._earlier[number] = rule
        elif rule.value:
            self._rules.uses[number] += 1
            self._record.statements += rule.state(rule.value)

    def current(self) -> Record:
        """The record, read again if rules have removed some of the XML."""
        record, old = self._record, self.reading
        if self._read_after == len(self._original.removed):
            return record
        self.reading = new = self._read(self._original.for_reader())
        self._read_after = len(self._original.removed)
        self.says_something |= bool(new.statements)
        gone_statements = _without(old.statements, [*new.statements, *self._spent])
        gone_problems = _without(old.problems, [*new.problems, *self._spent])
        # The rest of a field may now read differently, and must not slip past the earlier rules.
        fresh = Record(_without(new.statements, old.statements), _without(new.problems, old.problems))
        for number, rule in self._earlier.items():
            self._take_from(fresh, number, rule)
        record.statements = _exchanged(record.statements, gone_statements, fresh.statements)
        record.problems = _exchanged(record.problems, gone_problems, fresh.problems)
        record.tree = new.tree
        return record

    def _take(self, number: int, rule: Rule, name: str, text: str, lang: str | None) -> tuple[list[Statement], bool]:
        made, used_up = rule.take(text, lang)
        self._rules.uses[number] += bool(made or used_up)
        self.says_something |= bool(made) and not rule.term
        if used_up and rule.drop:
            # Without the value, since what is dropped is often private.
            self._record.problems.append(Problem(DROPPED, name, f"rule {number}"))
        return made, used_up

    def _take_from(self, record: Record, number: int, rule: Rule) -> None:
        statements = []
        for each in record.statements:
            is_read = each.name == rule.term
            made, used_up = self._take(number, rule, each.name, each.value, each.lang) if is_read else ([], False)
            statements += made if used_up else [each, *made]
            self._spent += [each] * used_up
        for problem in [each for each in record.problems if rule.unknown and is_named(each, rule.unknown)]:
            made, used_up = self._take(number, rule, problem.term, problem.value, None)
            statements += made
            if used_up:
                record.problems.remove(problem)
                self._spent.append(problem)
        record.statements = statements

    def _take_from_xml(self, number: int, rule: Rule) -> None:
        original, xpath = self._original, rule.xpath or ""
        nodes = original.cells(rule.column) if rule.column else original.nodes(self._rules.paths[xpath])
        if nodes is not None:
            if not (rule.column and self._is_known_unspent(rule.column)):
                self._hide_spent(place for node in nodes for place in places_in(node))
            for node, text in [(node, original.left_of(node)) for node in nodes]:
                self._take_node(number, rule, node, text)
        elif xpath not in self._spent_paths:
            self._hide_spent(original.places(attributes="@" in xpath or "attribute" in xpath))
            if text := original.computed(self._rules.paths[xpath]):
                made, used_up = self._take(number, rule, xpath, text, None)
                self._record.statements += made
                self._spent_paths.update([xpath] * used_up)

    def _take_node(self, number: int, rule: Rule, node: Node, text: str) -> None:
        if not text:
            # A `from` rule may have taken the value, but has left it in the tree of a materials dataset.
            if rule.drop and (sent := text_in(node)) and rule.take(sent)[1]:
                self._original.removed.append(node)
                self._rules.uses[number] += self.reading.tree is not None
            return
        made, used_up = self._take(number, rule, rule.column or name_of(node), text, language_of(node))
        self._record.statements += made
        if used_up:
            for place in places_in(node):
                self._original.leave(place)
            # An attribute may tell the reader what its element is.
            if rule.drop or not (isinstance(node, Place) and node.is_attribute):
                self._original.removed.append(node)

    def _is_known_unspent(self, column: str) -> bool:
        """A column that the reader lists as unknown gives no other value, which spares tracing it."""
        named = [problem for problem in self.reading.problems if is_named(problem, column)]
        return bool(named) and not any(problem in self._spent for problem in named)

    def _hide_spent(self, places: Iterable[Place]) -> None:
        """Take out of these places what `from` and `unknown` rules have used up."""
        if not self._spent or not (filled := [place for place in places if self._original.left_of(place)]):
            return
        self.current()
        for place, rest in traced(
            set(self._spent), self.reading, filled, lambda some: self._read(self._original.for_reader(some))
        ):
            self._original.leave(place, rest)
