"""Pages and downloads in Chinese have no English, and none of our internal words."""

import re

import pytest
from lxml import html

from tests.support.repository import Reply, on
from tests.support.shelf import thesis

#: Names that Chinese uses as they are.
NAMES = re.compile(
    r"oaihub|north|operator|OpenAIRE|BASE|NDLTD|ETD-MS|Google Scholar|ISCED|HTTP|CSV|Excel|OAI-PMH|oai:[\w.:/]+"
)


@pytest.fixture
def varied(hub, repository, oaihub):
    repository.records.clear()
    repository.put("oai:test:1", thesis("轨道设计", date="很久以前", discipline="星际航行学", contributor="张伟"))
    hub.harvest()
    oaihub("source", "edit", "north", "--university", "10001", "--default-access", "open")
    oaihub("set", "add", "x", "--all-of", "level:master", "--any-of", "source:north")
    oaihub("discipline", "map", "某某", "unclassified")


def english_in(response):
    text = response.text
    if response.mimetype == "text/html":
        page = html.fromstring(text)
        for element in page.xpath("//code | //style | //header | //footer | //*[@class='address']"):
            element.drop_tree()
        text = " ".join(page.itertext())
    assert response.status_code == 200
    return set(re.findall("[A-Za-z_]{3,}", NAMES.sub("", text)))


@pytest.mark.usefixtures("varied")
def test_pages_and_downloads_are_all_in_chinese(operator):
    operator.open("?lang=zh")
    paths = ["quality", "quality.html", "quality.csv", "sources/north/rejected.csv", "sets", "sets/edit"]
    assert {path: words for path in paths if (words := english_in(operator.client.get(f"/operator/{path}")))} == {}
    sheet = operator.client.get("/operator/statistics.csv").text
    assert not re.search("^[a-z]", sheet, re.MULTILINE)
    assert english_in(operator.client.get("/operator/log")).isdisjoint(
        {"default_access", "open", "unclassified", "level", "master", "source"}
    )


def test_a_check_that_could_not_be_made_is_explained_in_chinese(operator, hub, repository):
    repository.records.clear()
    repository.put("oai:test:1", thesis("轨道设计"), sets=["s1"])
    repository.faults.append(on(Reply(status=500), "ListSets"))
    hub.harvest()
    for path in ("doubtful", "sources/north/"):
        assert english_in(operator.client.get(f"/operator/{path}?lang=zh")) == set()
