import csv
import io
import json

import pytest

from tests.support.repository import dc
from tests.support.shelf import thesis

RECORDS = {
    "north/1": thesis("甲", date="2019", discipline="基础数学；理论物理", publisher="东川大学"),
    "north/2": thesis("乙", date="2020-06", discipline="数学", publisher="东川大学", type="博士学位论文"),
    "north/3": thesis("丙", date=[], type="Thesis"),
    "north/4": dc(title="An article", type="Article", date="2020"),
    "south/1": thesis("乙", date="2020", type="Thesis"),
}


def test_a_thesis_counts_once_in_each_of_its_disciplines_and_copies_count_once(shelf):
    shelf.put(RECORDS)
    assert shelf.counts() == {
        "theses": 3,
        "year": {"2019": 1, "2020": 1, "": 1},
        "discipline": {"07": 2, "0701": 2, "070101": 1, "0702": 1, "070201": 1, "unclassified": 1},
        "level": {"doctoral": 1, "master": 1, "": 1},
        "grantor": {"东川大学": 2, "": 1},
        "source": {"north": 3, "south": 1},
    }


@pytest.mark.usefixtures("database")
def test_filtered_counts_are_made_by_the_same_rules(shelf):
    shelf.put(RECORDS)
    assert shelf.counts(source="north") == shelf.counts()
    assert shelf.counts(year="2020") == shelf.counts(level="doctoral") == shelf.counts(source="south")
    assert shelf.counts(year="2020")["discipline"] == {"07": 1, "0701": 1}
    assert shelf.counts(discipline="0702", year="2020")["theses"] == 0


def test_the_table_says_how_theses_are_counted(shelf, oaihub):
    shelf.put(RECORDS, index=False)
    lines = [" ".join(line.split()) for line in oaihub("stats", "--by", "discipline").stdout.splitlines()]
    assert lines[0].startswith("Theses: 3.")
    assert lines[3:5] == ["07 Science 2 66.7%", "0701 Mathematics 2 66.7%"]
    assert "counts once in each of its disciplines" in lines[7]


def test_csv_and_json_hold_the_same_counts(shelf, oaihub):
    shelf.put(RECORDS)
    data = oaihub("stats", "--csv", "--language", "zh").stdout_bytes
    rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))
    assert data.startswith(b"\xef\xbb\xbf")
    assert ["discipline", "0701\t", "数学", "2"] in rows
    found = json.loads(oaihub("stats", "--json").stdout)
    assert [int(row[3]) for row in rows[1:]] == [
        found.pop("theses"),
        *(row["theses"] for table in found.values() for row in table),
    ]


def test_an_empty_store_has_no_theses(oaihub):
    assert oaihub("stats").stdout.startswith("Theses: 0.")
