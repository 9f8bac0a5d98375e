"""A record's way through a source's rules and stylesheet. Neither can take away a secrecy mark."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import chain

from lxml import etree
from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.files import rows
from metadata_formats.files.headings import heading_key
from metadata_formats.namespaces import XML
from metadata_formats.normalisers import normalise
from metadata_formats.normalisers.placement import Local
from metadata_formats.readers import read_leniently
from metadata_formats.readers.elements import secrecy_fields, text_of
from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement, is_thesis
from metadata_formats.rules.loading import Rules
from metadata_formats.rules.rule import Rule
from metadata_formats.rules.xslt import Transform
from metadata_formats.secrecy.words import WORDS
from metadata_formats.terms import TERMS, family

DROPPED = "dropped by a rule"
_CELL = f"{{{rows.NAMESPACE}}}cell"
_LABELS = frozenset(WORDS["label"])
_DATES = family("date")
_LANG = f"{{{XML}}}lang"


def read_with(
    rules: Rules,
    element: _Element,
    *,
    transform: Transform | None = None,
    sets: Sequence[str] = (),
    prefix: str | None = None,
) -> Record:
    """A record as read and changed by the rules. `sets` are the source's own setSpecs for the record."""
    active = {number: rule for number, rule in enumerate(rules.rules, 1) if rule.covers(sets)}
    in_xml = {number: rule for number, rule in active.items() if rule.reads_xml}
    # A copy is a document of its own, so that // cannot reach the other records of a page.
    root = deepcopy(element) if in_xml or transform else element
    taken = _take_from_xml(root, in_xml, rules)
    record = rules.extensions.adopt(read_leniently(transform(root) if transform else root, prefix))
    before = (
        Record([*record.statements], [*record.problems])
        if root is element
        else _as_sent(element, None if transform else prefix)
    )

    says_something = bool(record.statements) or any(each.statements for each in taken.values())
    for number, rule in active.items():
        if rule.reads_xml:
            record.statements += taken[number].statements
            record.problems += taken[number].problems
        elif rule.unknown:
            says_something |= _take_unknown(record, rule, number, rules)
        elif rule.term:
            _move(record, rule, number, rules)
        elif rule.value:
            rules.uses[number] += 1
            record.statements += rule.state(rule.value)
    if not (says_something and record.statements):
        raise UnreadableMetadata(f"the element {element.tag!s} holds no value that a reader or a rule takes")
    record.statements += _lost_marks(before, record)
    return record


def _dropped(name: str, number: int) -> Problem:
    # Without the value, since what is dropped is often private.
    return Problem(DROPPED, name, f"rule {number}")


def _move(record: Record, rule: Rule, number: int, rules: Rules) -> None:
    statements = []
    for statement in record.statements:
        made, used_up = rule.take(statement.value, statement.lang) if statement.name == rule.term else ([], False)
        statements += made if used_up else [statement, *made]
        if made or used_up:
            rules.uses[number] += 1
        if used_up and rule.drop:
            record.problems.append(_dropped(statement.name, number))
    record.statements = statements


def _take_unknown(record: Record, rule: Rule, number: int, rules: Rules) -> bool:
    """Of the fields that the reader did not know, by the name that a report gives. True if any gave a value."""
    count, wanted = len(record.statements), heading_key((rule.unknown or "").rpartition("}")[2])
    for problem in [each for each in record.problems if each.kind == UNKNOWN_ELEMENT]:
        if heading_key(problem.term.rpartition("}")[2]) == wanted:
            made, used_up = rule.take(problem.value)
            record.statements += made
            rules.uses[number] += bool(made or used_up)
            if used_up:
                record.problems.remove(problem)
                record.problems += [_dropped(problem.term, number)] * rule.drop
    return len(record.statements) > count


def _selected(root: _Element, rule: Rule, rules: Rules) -> Iterator[tuple[str, _Element | None]]:
    """Each value, with the element whose content it is."""
    if rule.column:
        wanted = heading_key(rule.column)
        found = [cell for cell in root.iter(_CELL) if heading_key(cell.get("column", "")) == wanted]
    else:
        found = rules.paths[rule.xpath or ""](root)
    for node in found if isinstance(found, list) else [found]:
        if isinstance(node, _Element):
            yield text_of(node), node
        elif isinstance(node, str):
            parent = node.getparent() if isinstance(node, etree._ElementUnicodeResult) and node.is_text else None
            yield str(node), parent if parent is not None and not len(parent) else None
        elif isinstance(node, bool | float) and node == node and node is not False:
            yield str(node).removesuffix(".0").lower(), None


def _take_from_xml(root: _Element, in_xml: dict[int, Rule], rules: Rules) -> dict[int, Record]:
    """What each rule makes of the XML. Elements that are used up are removed, so that no reader reads them again."""
    taken, spent = {}, []
    for number, rule in in_xml.items():
        taken[number] = outcome = Record()
        try:
            values = [(text.strip(), node) for text, node in _selected(root, rule, rules) if text.strip()]
        except etree.XPathError as error:
            raise UnreadableMetadata(f"the xpath of rule {number} failed: {error}") from None
        for text, node in values:
            made, used_up = rule.take(text, None if node is None else node.get(_LANG))
            outcome.statements += made
            rules.uses[number] += bool(made or used_up)
            if used_up and node is not None:
                spent.append(node)
                outcome.problems += [_dropped(rule.column or str(node.tag), number)] * rule.drop
    for node in spent:
        node.clear(keep_tail=True)
        if (parent := node.getparent()) is not None and not (node.tail or "").strip():
            parent.remove(node)
    return taken


def _as_sent(element: _Element, prefix: str | None) -> Record:
    """The record without rules. Of a format that we cannot read, all its text, since a mark may be anywhere."""
    try:
        return read_leniently(element, prefix)
    except UnreadableMetadata:
        texts = ((etree.QName(each).localname, text) for each in element.iter("*") for text in _own_texts(each))
        statements = [Statement(name if name in TERMS else "description", text) for name, text in texts]
        return Record([*statements, *secrecy_fields(element), *_marks_in_pairs(element)])


def _marks_in_pairs(root: _Element) -> Iterator[Statement]:
    """Dumps of databases keep a field's name and its value in attributes, or side by side, under any names."""
    for element in root.iter("*"):
        following = next(element.itersiblings("*"), None)
        chinese = [str(value) for value in element.values() if not value.isascii()]
        levels = [level for value in chinese for level in secrecy.levels_in("rights", value)]
        if any(map(secrecy.names_secrecy_field, chinese)):
            levels.append(text_of(element).strip() or element.get("value", ""))
        elif following is not None and following.tag != element.tag and (element.text or "").strip() in _LABELS:
            levels.append(text_of(following))
        yield from (Statement(secrecy.TERM, level) for level in levels if level.strip())


def _own_texts(element: _Element) -> Iterator[str]:
    return (text for text in (element.text, *(child.tail for child in element)) if text and text.strip())


def _lost_marks(before: Record, after: Record) -> list[Statement]:
    """The classifying marks in what the rules took away. Normalised, since markup or an encoding may hide one."""
    kept = {*after.statements, *after.problems}
    lost = Record([s for s in before.statements if s not in kept], [p for p in before.problems if p not in kept])
    if not (lost.statements or lost.problems):
        return []
    return [mark for mark in normalise(lost).all(secrecy.TERM) if secrecy.is_withheld(Record([mark]))]


def normalise_with(rules: Rules, record: Record, sets: Sequence[str] = (), local: Local | None = None) -> Record:
    """Normalise, and fill the gaps that show only then: a note may name the grantor, and "unknown" names nobody."""
    result = normalise(record, local, rules.extensions)
    if rules.theses_only and not is_thesis(result) and result.tree is None:
        record = replace(record, statements=[*record.statements, Statement("type", "学位论文", basis="source")])
        result = normalise(record, local, rules.extensions)
    fillers: dict[str, list[Statement]] = {}
    for number, rule in enumerate(rules.rules, 1):
        terms = _DATES if rule.target == "date" else [rule.target]
        is_open = rule.target not in fillers and rule.covers(sets)
        if rule.default and is_open and not any(statement.name in terms for statement in result.statements):
            fillers[rule.target] = rule.state(rule.default)
            rules.uses[number] += 1
    if not fillers:
        return result
    return normalise(
        replace(record, statements=[*record.statements, *chain(*fillers.values())]), local, rules.extensions
    )
