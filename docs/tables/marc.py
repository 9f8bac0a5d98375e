"""The tables of docs/marc.md and docs/standards/ccfc.md."""

from docs.tables import Rows
from metadata_formats.marc.ccfc import Definition, definitions
from metadata_formats.vocabularies import table


def _codes(codes: str) -> str:
    return codes and "`" + " ".join(f"${code}" for code in codes) + "`"


def _crosswalk(name: str) -> Rows:
    yield "Fields", "Subfields", "Term", "Scheme", "Qualified by"
    for row in table(name):
        yield row["tags"], _codes(row["subfields"]), row["term"], row["scheme"], _codes(row["qualifiers"])


def marc21() -> Rows:
    return _crosswalk("marc21")


def unimarc() -> Rows:
    return _crosswalk("unimarc")


def _label(definition: Definition) -> str:
    return definition.label + (" (R)" if definition.repeatable else "")


def ccfc_fields() -> Rows:
    yield "Tag", "Field", "Subfields"
    for tag, field in definitions().items():
        yield tag, _label(field), "; ".join(f"`${code}` {_label(each)}" for code, each in field.subfields.items())


def ccfc_reading() -> Rows:
    yield "Fields", "Subfields", "Qualified (table 3)", "Simple (table 2)", "Qualified by"
    for row in table("ccfc-reading"):
        yield row["tags"], _codes(row["subfields"]), row["table 3"], row["table 2"], _codes(row["qualifiers"])


def ccfc_writing() -> Rows:
    yield "Term", "Qualified (table 5)", "Label", "Simple (table 4)"
    for row in table("ccfc-writing"):
        qualified, simple = (cell if cell == "-" else f"`{cell}`" for cell in (row["table 5"], row["table 4"]))
        yield row["term"], qualified, row["label"], simple


def _writing(name: str) -> Rows:
    yield "Field", "Terms", "With the scheme"
    for row in table(name):
        if row["field"] != "-":
            yield f"`{row['field'].replace('{}', '…')}`", ", ".join(row["terms"].split()), row["scheme"]


def marc21_writing() -> Rows:
    return _writing("marc21-writing")


def cnmarc_writing() -> Rows:
    return _writing("cnmarc-writing")
