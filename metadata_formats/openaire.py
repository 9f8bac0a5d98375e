"""What OpenAIRE's guidelines ask of a record: its type in their vocabularies, and their mandatory fields."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.degrees import levels
from metadata_formats.record import DATASET, THESIS, Record
from metadata_formats.vocabularies import table

EU_REPO = "info:eu-repo/semantics/"
_LONGEST_TYPE = 200


class PublicationType(NamedTuple):
    eu_repo: str
    coar_uri: str
    label: str
    general: str


@cache
def _types() -> list[tuple[dict[str, str], PublicationType]]:
    coar = "http://purl.org/coar/resource_type/"
    return [
        (row, PublicationType(EU_REPO + row["eu_repo"], coar + row["coar"], row["label"], row["general"]))
        for row in table("publication-types")
    ]


@lru_cache(maxsize=4096)
def _type_named(texts: tuple[str, ...], kind: str) -> PublicationType:
    """Return the type that the texts name, or else that of the kind. A term of OpenAIRE's own decides first."""
    own = [text for text in texts if text.startswith(EU_REPO) or "/coar/" in text]
    for names in (own, texts):
        for row, found in _types():
            if found.coar_uri in names and not row["kind"]:
                return found
            if row["pattern"] and any(re.search(row["pattern"], name, re.IGNORECASE) for name in names):
                return found
    return next(found for row, found in _types() if row["kind"] == kind)


def publication_type(record: Record) -> PublicationType:
    """Return the type of a normalised record. A thesis has that of its level."""
    statements = record.all("type", "degreeLevel")
    kinds = [s.code for s in statements if s.term == "type"]
    if THESIS in kinds:
        level = next((s.code for s in statements if s.term == "degreeLevel" and s.code in levels()), THESIS)
        return _type_named((), level or THESIS)
    if DATASET in kinds:
        return _type_named((), DATASET)
    return _type_named(tuple([s.value[:_LONGEST_TYPE] for s in statements if s.term == "type"]), "other")
