"""The guide's five tables, row by row."""

import pytest

from metadata_formats import Record, Statement, read
from metadata_formats.marc.ccfc import definitions, fields_of, not_carried
from tests.metadata_formats.examples import rows
from tests.support.marc import element

ROWS_IN_TABLE = {"2": 32, "3": 65, "4": 16, "5": 47}
# Where the guide gives a field several subfields and no rule, a whole value goes to one.
WRITTEN_TO = {"490": "C"}
SAMPLES = {"440": ("2019-06", None), "100": ("7-5037-1744-0", "ISBN"), "101": ("1000-0054", "ISSN")}


def table(shared, number):
    found = [row for row in rows(shared / "standards/tables/ccfc-crosswalk.tsv") if row["table"] == number]
    assert len(found) == ROWS_IN_TABLE[number]
    return found


def term_of(row):
    return row["refinement"] or row["element"]


def read_by(number, *lines):
    return read(element(*lines), prefix="ccfc-simple" if number == "2" else "ccfc")


def test_the_fields_and_subfields_are_those_of_table_1(shared):
    tables = shared / "standards/tables"
    assert [(tag, each.label, each.repeatable) for tag, each in definitions().items()] == [
        (row["tag"], row["label_zh"], row["repeatable"] == "yes") for row in rows(tables / "ccfc-fields.tsv")
    ]
    assert [
        (tag, code, s.label, s.repeatable) for tag, f in definitions().items() for code, s in f.subfields.items()
    ] == [
        (row["tag"], row["subfield"], row["label_zh"], row["repeatable"] == "yes")
        for row in rows(tables / "ccfc-subfields.tsv")
    ]


@pytest.mark.parametrize("number", ["2", "3"])
def test_each_row_towards_the_basic_metadata_is_read(shared, number):
    every_subfield = [f"{tag} ${code}x" for tag, field in definitions().items() for code in field.subfields]
    terms_given = {statement.term for statement in read_by(number, *every_subfield).statements}
    for row in table(shared, number):
        if not row["tag"]:
            assert term_of(row) not in terms_given, row
            continue
        scheme = row["scheme"] if row["element"] == "subject" else ""
        for code in row["subfields"].split(";"):
            (statement,) = read_by(number, f"{row['tag']} ${code}value" + (scheme and f"$B{scheme}")).statements
            assert (statement.term, statement.value) == (term_of(row), "value"), row
            if scheme or number == "2":
                assert statement.scheme == (scheme or None), row


@pytest.mark.parametrize("number", ["2", "3"])
def test_a_subfield_that_a_table_lacks_is_reported(shared, number):
    mapped = {(row["tag"], code) for row in table(shared, number) for code in row["subfields"].split(";")}
    # Table 3 forgets 530. The others qualify a value: its language, its scheme, or a name's role.
    mapped |= {("530", "A"), ("200", "L"), ("600", "L")}
    if number == "3":
        mapped |= {("120", "B"), ("610", "B"), ("620", "B"), ("300", "F"), ("310", "G")}
        mapped |= {(tag, "L") for tag in definitions() if "200" < tag < "250"}
    for tag, field in definitions().items():
        for code in field.subfields:
            reported = [problem.term for problem in read_by(number, "200 $ATitle", f"{tag} ${code}x").problems]
            assert reported == ([] if (tag, code) in mapped else [f"{tag}${code}"])


@pytest.mark.parametrize("number", ["4", "5"])
def test_each_row_towards_ccfc_is_written_or_reported(shared, number):
    simple = number == "4"
    for row in table(shared, number):
        value, scheme = SAMPLES.get(row["tag"], ("value", row["scheme"] if row["element"] == "subject" else None))
        record = Record([Statement(term_of(row), value, scheme=scheme or None)])
        if not row["tag"]:
            assert (fields_of(record, simple), not_carried(record, simple)) == ([], record.statements), row
            continue
        (field,) = fields_of(record, simple)
        code = WRITTEN_TO.get(row["tag"], row["subfields"][0])
        assert code in row["subfields"]
        assert (field.tag, field.subfields[0], not_carried(record, simple)) == (row["tag"], (code, value), []), row
        if row["element"] == "subject":
            assert field.first("B") == (scheme or None), row
