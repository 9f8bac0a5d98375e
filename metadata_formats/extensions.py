"""Local terms, which section 5.2 of WH/T 68 lets a project add.

A statement of a local term has the parent term as its `term`, and carries the declaration. So code that does not know
the local term uses the parent, and a stored record can be served without the settings.
"""

import re
from collections.abc import Mapping

from msgspec.structs import replace

from metadata_formats import access, secrecy
from metadata_formats.record import UNKNOWN_ELEMENT, Extension, Record, Statement
from metadata_formats.terms import TERMS, name_key, term_named

NAME = re.compile("[a-z][A-Za-z0-9]{0,63}")
_KEYS = ("label", "definition", "refines", "defined_by")
_ELEMENTS = [name for name, term in TERMS.items() if term.element == name]
_STANDARD_TERMS = TERMS.keys() - access.TERMS


class BadExtension(ValueError):
    """A declaration that section 5.2 does not allow."""


def _parse_declaration(name: str, table: object) -> Extension:
    if not NAME.fullmatch(name):
        raise BadExtension("a name is English, in lowerCamelCase, such as studentNumber. Put Chinese in label")
    if not isinstance(table, Mapping):
        raise BadExtension(f"it is not a table. Begin it with a line [terms.{name}]")
    for key, value in table.items():
        if key not in _KEYS:
            raise BadExtension(f"there is no key {key!r}. Use one of: {', '.join(_KEYS)}")
        if not (isinstance(value, str) and value.strip()):
            raise BadExtension(f"{key} must be text in quotes")
    values = {key: " ".join(value.split()) for key, value in table.items()}
    if missing := [key for key in ("label", "definition") if key not in values]:
        raise BadExtension(f"WH/T 68 requires a {missing[0]} of every term. Add one")
    for word in (name, values["label"]):
        same = term_named(word) or (secrecy.names_secrecy_field(word) and secrecy.TERM)
        # The terms of access are oaihub's own additions to the standards, and a project's term is preferred to them.
        if same and same not in access.TERMS:
            raise BadExtension(f"{word} would repeat the term {same}, which WH/T 68 (5.2.2) forbids. Use {same}")
    parent = term_named(values["refines"]) if "refines" in values else None
    if "refines" in values and parent not in _ELEMENTS:
        raise BadExtension(f"refines must name an element: {', '.join(_ELEMENTS)}")
    return Extension(name, values["label"], parent, values.get("defined_by"))


class Extensions:
    """The declared local terms, built from their TOML tables. Raises `BadExtension`."""

    def __init__(self, tables: Mapping[str, object]) -> None:
        self.declared: list[Extension] = []
        self._by_key: dict[str, Extension] = {}
        for name, table in tables.items():
            try:
                extension = _parse_declaration(name, table)
                if other := self.named(name) or self.named(extension.label):
                    raise BadExtension(f"its name or label is also that of {other.name}. Change one")
            except BadExtension as error:
                raise BadExtension(f"[terms.{name}]: {error}.") from None
            self.declared.append(extension)
            self._by_key |= dict.fromkeys((name_key(name), name_key(extension.label)), extension)

    def named(self, word: str) -> Extension | None:
        """Return the local term with this name or label. An element's namespace is ignored."""
        return self._by_key.get(name_key(word.rpartition("}")[2]))

    def _adopted(self, statement: Statement) -> Statement:
        extension = None if statement.field or statement.term in _STANDARD_TERMS else self.named(statement.term)
        return replace(statement, term=extension.parent, extension=extension) if extension else statement

    def adopt(self, record: Record) -> Record:
        """Convert statements and unknown elements that have a declared name or label into local terms."""
        if not self.declared:
            return record
        record = record.with_unknown_fields(lambda field: self.named(field.term))
        declared = [
            problem for problem in record.problems if problem.kind == UNKNOWN_ELEMENT and self.named(problem.term)
        ]
        statements = map(
            self._adopted, [*record.statements, *(Statement(problem.term, problem.value) for problem in declared)]
        )
        return Record(
            list(statements), [problem for problem in record.problems if problem not in declared], record.tree
        )


NO_EXTENSIONS = Extensions({})
