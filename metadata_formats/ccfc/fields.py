"""The fields and subfields of CCFC, from table 1 of the mapping guide."""

from functools import cache
from typing import NamedTuple

from metadata_formats.vocabularies import table


class Definition(NamedTuple):
    label: str
    repeatable: bool
    subfields: dict[str, "Definition"]


@cache
def definitions() -> dict[str, Definition]:
    fields: dict[str, Definition] = {}
    for row in table("ccfc-fields"):
        tag, _, code = row["name"].partition("$")
        siblings = fields[tag].subfields if code else fields
        siblings[code or tag] = Definition(row["label"], row["repeats"] == "R", {})
    return fields
