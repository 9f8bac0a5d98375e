"""An estimated year stays an estimate in each of our formats that can say so."""

import pytest

from tests.support.repository import dc
from tests.support.sheets import lines_of

MARC = (
    '<record xmlns="http://www.loc.gov/MARC21/slim"><leader>00000nam a22000003c 4500</leader>'
    '<datafield tag="245" ind1="0" ind2="0"><subfield code="a">Knots</subfield></datafield>'
    '<datafield tag="264" ind1=" " ind2="1"><subfield code="c">{year}</subfield></datafield>'
    '<datafield tag="502" ind1=" " ind2=" "><subfield code="{code}">{note}</subfield></datafield></record>'
)


def main_dates(line):
    return [(s["value"], s["code"]) for s in line["statements"] if s.get("code") in ("main", "estimated")]


@pytest.mark.parametrize("title", ["Knots and links", "论纽结与链环"])
@pytest.mark.parametrize(("date", "code"), [("2016-05-14T07:00:01Z", "estimated"), ("2016", "main")])
@pytest.mark.parametrize("to", ["marc21", "marc21-iso2709", "cnmarc-iso2709", "ris", "bibtex"])
def test_a_year_comes_back_as_sure_as_it_was(oaihub, file, tmp_path, to, date, code, title):
    written = tmp_path / "written"
    thesis = dc(title=title, creator="Roe, Ann", type="Doctoral thesis", description="Degree: Ph.D.", date=date)
    oaihub("convert", file(thesis, "thesis.xml"), "--to", to, "-o", written)
    (line,) = lines_of(oaihub("convert", written, "--to", "jsonl"))
    assert main_dates(line) == [("2016", code)]


@pytest.mark.parametrize(
    ("year", "code", "note", "expected"),
    [
        ("[2011?]", "b", "Ph.D.", ("2011", "estimated")),
        ("[2011]", "b", "Ph.D.", ("2011", "main")),
        ("[2011?]", "d", "2010", ("2010", "main")),
        ("[2011?]", "a", "Thesis (Ph.D.)--University of Leeds, 2010.", ("2010", "main")),
    ],
)
def test_a_catalogues_probable_year_is_an_estimate_unless_the_note_states_one(oaihub, file, year, code, note, expected):
    record = file(MARC.format(year=year, code=code, note=note), "record.xml")
    (line,) = lines_of(oaihub("convert", record, "--to", "jsonl"))
    assert main_dates(line) == [expected]
