"""The search page, the JSON API and the downloads."""

import csv
import io
from urllib.parse import urljoin

import pytest
from lxml import html

from oaipmh.search.filters import FILTERS
from oaipmh.web import api
from tests.support.repository import dc
from tests.support.shelf import full, thesis

OPEN = "info:eu-repo/semantics/openAccess"
RECORDS = {
    "north/1": thesis("酵母发酵", discipline="生物学", type="学位论文", date=[], identifier="hdl:1/7"),
    "south/1": thesis("酵母发酵", rights=OPEN, language="zh", identifier="hdl:1/7", contributor="导师：王芳"),
    "north/2": thesis("酵母的模型", "李娜", "2019", "基础数学", type="博士学位论文", contributor="导师：王芳"),
    "north/3": thesis("Yeast 酵母", "Ng, A.", "2019", language="en", rights="info:eu-repo/semantics/closedAccess"),
    "south/2": dc(title="=酵母 news", creator="Ng, A.", type="Article", date="2021"),
}


def page(client, path, status=200):
    response = client.get(urljoin("/search", path))
    assert response.status_code == status, path
    return html.fromstring(response.text)


def titles(shown):
    return shown.xpath("//h3/a/text()")


@pytest.mark.parametrize("start", ["?q=酵母", "?type=all", "?discipline=07", "?year=2019-&level=any", "?q=news"])
def test_each_count_is_the_number_of_results_that_its_link_opens(shelf, client, start):
    shelf.put(RECORDS)
    shown = page(client, start)
    counted = shown.xpath("//aside//li[a] | //nav[contains(@class, 'kinds')]/a")
    assert len(counted) > 4
    for element in counted:
        (href,), (count,) = element.xpath("@href | a/@href"), element.xpath("span[@class='number']/text()")
        assert len(titles(page(client, href))) == int(count), href


def test_theses_are_the_default_and_other_kinds_are_labelled(shelf, client):
    shelf.put(RECORDS)
    assert len(titles(page(client, "?q=酵母"))) == 3
    for path in ("?q=酵母&type=all", "?q=news"):
        shown = page(client, path)
        assert titles(shown)[-1] == "=酵母 news"
        assert shown.xpath("//span[@class='tag warn']/text()") == ["Not a thesis · Article"]


def test_authors_and_advisors_lead_to_their_theses(shelf, client):
    shelf.put(RECORDS)
    shown = page(client, "?q=模型")
    found = {link.text: titles(page(client, link.get("href"))) for link in shown.xpath("//p[@class='byline']//a")}
    assert found == {"李娜": ["酵母的模型"], "王芳": ["酵母发酵", "酵母的模型"]}


def test_a_page_past_the_end_is_the_last_and_the_total_stays(shelf, client):
    shelf.put({f"north/{number}": thesis(f"催化 {number}") for number in range(23)})
    for path in ("/search?page=2", "/search?page=900", "/disciplines/unclassified?page=900"):
        shown = page(client, path)
        assert titles(shown) == ["催化 20", "催化 21", "催化 22"]
        assert "23" in shown.find_class("count")[0].text_content()


def test_a_wrong_filter_is_named_and_can_be_dropped(shelf, client):
    shelf.put(RECORDS)
    (notice,) = page(client, "?q=模型&access=free&lang=zh", 400).find_class("bad")
    assert "access 不能取值 'free'" in notice.text_content()
    assert titles(page(client, notice.find("a").get("href"))) == ["酵母的模型"]


def test_a_filter_names_its_source_only_while_that_serves_something(shelf, client, oaihub):
    shelf.put({"west/1": thesis("雷达")})
    oaihub("source", "edit", "west", "--title", "Radar Institute")
    assert "Radar Institute" in page(client, "?source=west").find_class("chosen")[0].text_content()
    shelf.suppress("west/1")
    assert "Radar" not in page(client, "?source=west").text_content()


def test_the_api_gives_merged_results_and_facets_that_are_filters(shelf, client):
    shelf.put(RECORDS)
    response = client.get("/api/search?q=酵母&sort=newest&per_page=2")
    answer = response.json
    assert response.headers["Access-Control-Allow-Origin"] == "*"
    assert (answer["total"], answer["pages"], len(answer["results"])) == (3, 2, 2)
    expected = {"identifier": full("south/1"), "copies": [full("north/1")], "disciplines": ["0710"], "access": "open"}
    assert answer["results"][0].items() >= (expected | {"level": "master", "year": 2020}).items()
    assert answer["facets"]["year"] == [{"value": "2019", "count": 2}, {"value": "2020", "count": 1}]
    for name, rows in answer["facets"].items():
        for row in filter(lambda row: row["value"], rows):
            assert client.get(f"/api/search?q=酵母&{name}={row['value']}").json["total"] == row["count"]
    assert client.get("/api/search?page=9").json["results"] == []


def test_the_api_gives_a_record_until_it_is_withheld(shelf, client):
    shelf.put(RECORDS)
    answer = client.get("/api/record", query_string={"id": full("north/3")}).json
    assert (answer["statements"][0]["value"], answer["access"]["status"]) == ("Yeast 酵母", "metadata-only")
    shelf.suppress("north/3")
    for identifier, status in ((full("north/3"), 410), (full("north/9"), 404), ("\0", 404)):
        response = client.get("/api/record", query_string={"id": identifier})
        assert (response.status_code, list(response.json)) == (status, ["error"])
    assert "Yeast" not in client.get("/api/download?format=csv").text


def test_the_api_names_a_wrong_argument(client):
    for query in ("year=last", "page=0", "per_page=101", "page=x", "sort=best", "levle=master", "q=a&q=b", "set=x"):
        response = client.get(f"/api/search?{query}")
        assert (response.status_code, response.json["error"]["argument"]) == (400, query.partition("=")[0])
    assert "ris" in client.get("/api/download?format=pdf").json["error"]["message"]


def test_downloads_hold_the_results_and_say_when_they_are_a_part(shelf, client, monkeypatch):
    shelf.put(RECORDS)
    links = page(client, "?q=酵母&type=all").xpath("//a[contains(@href, 'api/download')]")
    files = {link.text: client.get(link.get("href")[1:]).text for link in links}
    rows = list(csv.DictReader(io.StringIO(files["CSV"].removeprefix("\ufeff"))))
    assert [row["title"] for row in rows] == ["酵母发酵", "酵母的模型", "Yeast 酵母", "'=酵母 news"]
    assert files["RIS"].count("ER  -") == files["BibTeX"].count("@") == files["CSL-JSON"].count('"id"') == 4
    monkeypatch.setattr(api, "MAX_DOWNLOAD", 2)
    last = client.get("/api/download?format=ris&page=2")
    assert (last.text.count("ER  -"), last.headers["X-Total-Count"]) == (1, "3")
    assert "results-3-3-of-3.ris" in last.headers["Content-Disposition"]


@pytest.mark.usefixtures("database")
def test_no_filter_fails_on_a_null_character_or_a_lone_surrogate(client):
    for name in FILTERS:
        assert client.get(f"/search?{name}=a%00%ED%A0%80").status_code in (200, 400), name
