import csv
import io

import pytest

from metadata_formats.tabular.csv_writing import csv_lines, unescape_cell


def written(cell):
    return next(csv.reader(io.StringIO(b"".join(csv_lines([[cell, "x"]])).decode("utf-8-sig"), newline="")))[0]


def test_excel_is_told_the_encoding_and_numbers_stay_numbers():
    assert b"".join(csv_lines([["题名", None], [-3, 0.5]])) == "\ufeff题名,\r\n-3,0.5\r\n".encode()


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t1", "\r1", "\n=1", "＝1", "'=1"])
def test_no_text_becomes_a_formula_and_the_guard_can_be_undone(text):
    assert written(text) == "'" + text
    assert unescape_cell(written(text)) == text


@pytest.mark.parametrize("text", ["070101", "9787503717444", "2019-06", "7-12", "12E3"])
def test_text_that_excel_would_take_for_a_number_or_a_day_stays_text(text):
    assert written(text) == text + "\t"


@pytest.mark.parametrize("text", ["'t Hooft", "2019", "2019-06-01", 'a "b",\nc', "0"])
def test_other_text_is_left_alone(text):
    assert unescape_cell(written(text)) == written(text) == text
