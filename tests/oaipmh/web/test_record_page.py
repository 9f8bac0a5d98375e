import json
from xml.sax.saxutils import escape

import pytest
from lxml import html

from tests.support.shelf import full, thesis

LANDING_PAGE, PDF = "https://repository.example.edu/handle/1/2", "https://repository.example.edu/1.pdf"
LICENCE = "https://creativecommons.org/licenses/by/4.0/"


@pytest.fixture
def shown(shelf, client):
    def show(metadata):
        shelf.put({"north/1": metadata})
        return html.fromstring(client.get("/record", query_string={"id": full("north/1")}).text)

    return show


def tags(page):
    return [(meta.get("name")[9:], meta.get("content")) for meta in page.xpath("//meta[starts-with(@name, 'cit')]")]


def test_the_page_describes_a_thesis_to_search_engines_and_leads_to_its_text(shown, client):
    rights = ["info:eu-repo/semantics/openAccess", LICENCE]
    people = {"contributor": "导师：李娜", "publisher": "北方大学"}
    page = shown(thesis("图像识别研究", date="2020-05-02", **people, identifier=[LANDING_PAGE, PDF], rights=rights))
    (address,) = page.xpath("//link[@rel='canonical']/@href")
    assert client.get(address).status_code == 200
    # A PDF on another site may not be named to Google Scholar, and an advisor is no author.
    assert tags(page) == [
        ("title", "图像识别研究"),
        ("author", "张伟"),
        ("publication_date", "2020/5/2"),
        ("dissertation_institution", "北方大学"),
        ("dissertation_name", "硕士学位论文"),
        ("language", "zh"),
        ("abstract_html_url", address),
    ]
    data = json.loads(page.findtext(".//script[@type='application/ld+json']"))
    assert (data["@type"], data["license"], data["isAccessibleForFree"]) == ("Thesis", LICENCE, True)
    (reach,) = page.find_class("reach")
    assert reach.xpath(".//a/@href") == [PDF, LANDING_PAGE, LICENCE, "#cite"]
    assert "Open access" in reach.text_content()
    for name in ("张伟", "李娜", "北方大学"):
        assert "图像识别研究" in client.get(page.xpath("//dd//a[.=$name]/@href", name=name)[0][1:]).text


def test_a_date_of_deposit_is_not_given_as_the_date_of_publication(shown):
    given = dict(tags(shown(thesis("图像识别研究", date="2011-02-16T11:25:11Z"))))
    assert (given.get("publication_date"), given["online_date"]) == (None, "2011")


@pytest.mark.parametrize(("end", "words"), [("2001-01-31", "Embargo ended on"), ("2091-01-31", "Embargoed until")])
def test_an_embargo_is_shown_as_running_or_passed_and_never_as_open(shown, end, words):
    dates = ["2000", f"info:eu-repo/date/embargoEnd/{end}"]
    page = shown(thesis("图像识别研究", date=dates, rights="info:eu-repo/semantics/embargoedAccess", identifier=PDF))
    assert f"{words} {end}" in page.find_class("reach")[0].text_content()
    assert json.loads(page.findtext(".//script[@type]"))["isAccessibleForFree"] is False


def test_a_title_cannot_end_the_block_of_json_ld(shown):
    page = shown(thesis(escape('On </script > and <!-- in "pages"')))
    assert json.loads(page.findtext(".//script[@type]"))["name"] == page.findtext(".//h1")
    assert "</script" in page.findtext(".//h1")


def test_citations_can_be_downloaded_until_the_record_is_withheld(shown, shelf, client):
    links = [link[1:] for link in shown(thesis("图像识别研究")).xpath("//a[contains(@href, '/citation')]/@href")]
    for link, extension in zip(links, ("ris", "bib", "json"), strict=True):
        response = client.get(link)
        assert "图像识别研究" in response.text
        assert response.headers["Content-Disposition"] == f'attachment; filename="citation.{extension}"'
        assert response.headers["Cache-Control"] == "no-store"
    refused = client.get("/citation", query_string={"id": full("north/1"), "format": "endnote"})
    assert (refused.status_code, "ris, bibtex, csl-json" in refused.text) == (400, True)
    shelf.suppress("north/1")
    assert {client.get(link).status_code for link in links} == {410}
