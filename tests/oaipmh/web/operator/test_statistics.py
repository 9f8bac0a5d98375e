"""Statistics are right, or say that they are incomplete."""

import csv
import io

import pytest

from tests.support.repository import dc, on

pytestmark = pytest.mark.usefixtures("database")


def downloaded(operator, query=""):
    text = operator.client.get(f"/operator/statistics.csv{query}").data.decode("utf-8-sig")
    return {row[0]: row[2:] for row in csv.reader(io.StringIO(text))}


def test_statistics_count_an_import_that_has_just_ended(operator, oaihub, tmp_path):
    def add(source, count):
        rows = "".join(f"{source} {number},张三,博士,2020\n" for number in range(count))
        (tmp_path / "theses.csv").write_text(f"题名,作者,学位,年\n{rows}", encoding="utf-8")
        oaihub("import", tmp_path / "theses.csv", "--source", source)

    add("north", 30)
    assert downloaded(operator)["total"] == ["All theses", "30"]
    add("south", 12)
    assert "south 12" in operator.open("statistics")
    assert "incomplete" not in operator.text
    add("west", 5)
    rows = downloaded(operator, "?year=2020")
    assert (rows["total"][1], "warning" in rows) == ("47", False)


def test_statistics_made_during_a_harvest_say_so_in_the_file(operator, hub, repository):
    seen = []
    repository.put("oai:test:0", dc(title="甲", type="博士论文"))
    repository.faults.append(on(lambda *_: seen.extend([downloaded(operator), operator.open("statistics")]), page=3))
    hub.harvest()
    assert "incomplete" in seen[0]["warning"][0]
    assert "incomplete" in seen[1]
    assert "warning" not in downloaded(operator)


def test_the_command_says_so_too_in_each_of_its_forms(oaihub, hub, repository):
    seen = []

    def count(*_):
        seen.extend(oaihub("stats", *form).stdout for form in ((), ("--csv",), ("--json",)))

    repository.faults.append(on(count, page=3))
    hub.harvest()
    assert ["incomplete" in text for text in seen] == [True] * 3
    assert "incomplete" not in oaihub("stats").stdout


def test_other_pages_that_follow_the_index_catch_up_or_say_that_it_is_behind(operator, hub, repository):
    for name in "ab":
        repository.put(f"oai:test:{name}", dc(title="图像识别研究", creator="张三", type="博士论文"))
    hub.harvest()
    for page in ("/disciplines", "/disciplines/07"):
        assert "still being indexed" in operator.open(page)
    assert "Pairs in this list: 1." in operator.open("copies")
    assert "still being indexed" not in operator.open("/disciplines")


def test_statistics_are_shown_and_downloaded_by_the_chosen_tree(operator, oaihub, tmp_path):
    (tmp_path / "theses.csv").write_text("题名,学位,学科专业\n甲,博士,有机化学\n", encoding="utf-8")
    oaihub("import", tmp_path / "theses.csv", "--source", "north")
    assert "Natural sciences, mathematics and statistics 1" in operator.open("statistics?tree=isced")
    assert downloaded(operator, "?tree=isced")["isced"] == ["Chemistry", "1"]
