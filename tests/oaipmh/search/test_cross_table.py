import csv
import io
import json

import openpyxl
import pytest

from tests.support.shelf import thesis

FORMULA = "=1+1 University"
TABLE = ("stats", "--rows", "grantor", "--columns", "discipline")


@pytest.fixture(autouse=True)
def _theses(shelf):
    shelf.put(
        {
            "north/1": thesis("甲", discipline="数学；法学", publisher="北京大学"),
            "north/2": thesis("乙", discipline="物理学", publisher="北京大學", date="2019"),
            "south/2": thesis("乙", discipline="物理学", publisher="Peking University", date="2019"),
            "north/3": thesis("丙", discipline="数学", publisher=FORMULA),
            "north/4": thesis("丁"),
            "north/5": thesis("戊", discipline="哲学", publisher="清华大学"),
        }
    )
    shelf.suppress("north/5")


def test_a_thesis_counts_once_in_each_cell_and_once_in_each_total(oaihub):
    rows = list(csv.reader(io.StringIO(oaihub(*TABLE, "--csv").stdout_bytes.decode("utf-8-sig"))))
    assert [row[1:] for row in rows[:5]] == [
        ["University", "03 Law", "07 Science", "Unclassified", "Total"],
        ["北京大学", "1", "2", "0", "2"],
        [f"'{FORMULA}", "0", "1", "0", "1"],
        ["Not stated", "0", "0", "1", "1"],
        ["Total", "1", "3", "1", "4"],
    ]
    assert (rows[1][0], rows[6]) == ("10001", ["Filters: none"])
    assert "need not add up" in rows[-1][0]


def test_a_workbook_has_numbers_as_numbers_and_texts_as_texts(oaihub, tmp_path):
    oaihub(*TABLE, "--year", "2020", "--level", "master", "--language", "zh", "--xlsx", tmp_path / "report.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx").active
    assert [cell.value for cell in sheet[2]] == ["10001", "北京大学", 1, 1, 0, 1]
    assert (sheet["B3"].value, sheet["B3"].data_type) == (FORMULA, "s")
    assert sheet["A7"].value == "筛选条件：学位级别 = 硕士学位论文; 年份 = 2020"


@pytest.mark.parametrize(("rows", "columns"), [("year", "source"), ("isced", "level"), ("language", "access")])
def test_any_two_facets_can_be_crossed(oaihub, rows, columns):
    table = json.loads(oaihub("stats", "--rows", rows, "--columns", columns, "--json").stdout)
    assert table["theses"] == 4
    assert all(max(row["cells"]) <= row["theses"] <= sum(row["cells"]) for row in table["rows"])


def test_the_printed_table_explains_its_codes_and_bad_options_are_refused(oaihub):
    lines = oaihub(*TABLE, "--university", "北京大学").stdout.splitlines()
    assert [line.split() for line in lines[:2]] == [["University", "03", "07", "Total"], ["北京大学", "1", "2", "2"]]
    assert lines[4:6] == ["03 Law; 07 Science", "Filters: University = 北京大学"]
    assert "together" in oaihub("stats", "--rows", "year", status=2).output
    assert "must differ" in oaihub("stats", "--rows", "year", "--columns", "year", status=2).output
