"""The record structure that MARC 21, UNIMARC and CCFC share: a leader, then fields made of subfields."""

import msgspec

PRIMARY = "0"


class Field(msgspec.Struct, frozen=True, gc=False):
    tag: str
    subfields: tuple[tuple[str, str], ...] = ()
    """Pairs of code and value. Text before the first code has an empty code."""
    indicators: str = ""
    data: str | None = None
    """The content of a control field, which has neither indicators nor subfields."""
    segment: str = PRIMARY
    """In CCFC, a secondary segment describes a related item, such as the journal of an article."""

    def values(self, codes: str) -> list[str]:
        """Return the non-blank subfields that have any of these codes, in the field's order."""
        return [text for code, value in self.subfields if code and code in codes and (text := value.strip())]

    def first(self, codes: str) -> str | None:
        return next(iter(self.values(codes)), None)


class MarcRecord(msgspec.Struct, frozen=True):
    leader: str
    fields: tuple[Field, ...]
    format: str | None = None
    """The format that the record declares. Only MarcXchange has an attribute for it."""

    def all(self, *tags: str) -> list[Field]:
        return [field for field in self.fields if field.tag in tags and field.segment == PRIMARY]

    def control(self, tag: str) -> str:
        return next((field.data or "" for field in self.all(tag)), "")

    @property
    def control_number(self) -> str | None:
        return self.control("001").strip() or None

    @property
    def deleted(self) -> bool:
        return len(self.leader) == 24 and self.leader[5] == "d"
