"""The 2022 catalogue and ISCED-F in filters and statistics, and inferred values counted apart."""

import csv
import io
import json

import pytest

from oaipmh.search import BadFilter, parse_filters
from oaipmh.search.statistics import statistics
from tests.support.shelf import thesis

SHEET = """题名,作者,学科专业,学位名称,关键词,年
甲,张一,计算机技术,电子信息硕士,,2024
乙,张二,085901 土木工程,硕士,,2024
丙,张三,土木工程,工学硕士,,2023
丁,张四,有机化学,理学硕士,,2023
戊,张五,其他,硕士,,2023
"""
GUESSED = {"subject": "Organic Chemistry"}


@pytest.mark.usefixtures("database")
def test_a_programme_is_found_and_counted_in_one_set_of_each_tree(oaihub, tmp_path):
    (tmp_path / "theses.csv").write_text(SHEET, encoding="utf-8")
    oaihub("import", tmp_path / "theses.csv", "--source", "north")

    def counts(*options):
        [(_, total), (_, rows)] = json.loads(oaihub("stats", "--json", *options).stdout).items()
        return total, {row["key"].rpartition(":")[2]: row["theses"] for row in rows}

    expected = {"07": 1, "0703": 1, "08": 3, "0814": 1, "0854": 1, "0859": 1, "": 1}
    assert counts("--by", "discipline2022") == (5, expected)
    assert counts("--by", "isced", "--discipline", "discipline2022:0859") == (1, {"07": 1, "073": 1})
    for text, titles in {"discipline2022:08:0854": "甲", "discipline2022:土木水利": "乙", "isced:0732": "丙乙"}.items():
        hits = json.loads(oaihub("search", "--discipline", text, "--json").stdout)
        assert {hit["title"] for hit in hits} == set(titles)


def test_a_field_is_named_by_code_or_name_and_a_wrong_one_is_refused():
    assert parse_filters(None, discipline="ISCED:chemistry").specs == ("isced:05:053:0531",)
    assert parse_filters(None, discipline="discipline2022:法学").specs == ("discipline2022:03",)
    for text in ("isced:0701", "isced", "discipline2022:070101", "discipline2022:unclassified"):
        with pytest.raises(BadFilter, match="not one field"):
            parse_filters(None, discipline=text)


def derived(shelf, facet, **filters):
    with shelf.store.read() as connection:
        counted = statistics(connection, [facet], parse_filters(connection, **filters))
    return {row.code: (row.theses, row.derived) for row in counted.tables[facet]}


def test_inferred_disciplines_are_counted_apart_unless_a_copy_states_them(shelf):
    shelf.put(
        {
            "north/1": thesis("One", **GUESSED),
            "north/2": thesis("Two", discipline="理学", **GUESSED),
            "north/3": thesis("Three", **GUESSED),
            "south/3": thesis("Three", discipline="化学"),
        }
    )
    assert derived(shelf, "discipline") == derived(shelf, "discipline", year="2020") == {"07": (3, 1), "0703": (3, 2)}
    assert derived(shelf, "isced")["0531"] == (3, 2)
    shelf.put({"south/3": None}, index=False)
    assert derived(shelf, "discipline") == {"07": (3, 2), "0703": (3, 3)}


def test_estimated_years_and_inferred_disciplines_are_apart_in_every_output(shelf, oaihub):
    shelf.put({"north/1": thesis("One", date="2020-03-04T09:12:33Z", **GUESSED), "north/2": thesis("Two")})
    rows = list(csv.reader(io.StringIO(oaihub("stats", "--csv").stdout_bytes.decode("utf-8-sig"))))
    assert rows[2:4] == [["year", "2020", "2020", "2"], ["estimated year", "2020", "2020", "1"]]
    assert ["inferred discipline", "0703\t", "Chemistry", "1"] in rows
    tables = json.loads(oaihub("stats", "--json").stdout)
    assert (tables["year"][0]["estimated"], tables["discipline"][0]["inferred"]) == (1, 1)
    lines = {" ".join(line.split()) for line in oaihub("stats").stdout.splitlines()}
    assert {"Year Theses Share Stated Estimated", "2020 2 100.0% 1 1", "0703 Chemistry 1 50.0% 0 1"} <= lines
