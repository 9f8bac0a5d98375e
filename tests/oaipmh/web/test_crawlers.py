from urllib.parse import parse_qs, urljoin, urlsplit
from urllib.robotparser import RobotFileParser

import pytest
from lxml import etree, html

from oaipmh.app import create_app
from oaipmh.settings import Catalogue, Repository
from oaipmh.store import sitemap
from oaipmh.web import browse_pages
from tests.support.repository import dc
from tests.support.shelf import full, thesis

RECORDS = {f"north/{n}": thesis(f"{word}研究", f"张{word}") for n, word in enumerate("甲乙丙丁戊己")} | {
    "south/1": thesis("甲研究", "张甲"),
    "south/a&amp;b=c": dc(title="An undated article", type="Article"),
}


def locations(client, address):
    return etree.fromstring(client.get(address).data).xpath("//*[local-name()='loc']/text()")


def identifier_in(address):
    return parse_qs(urlsplit(address).query).get("id", [None])[0]


@pytest.mark.usefixtures("database")
def test_the_sitemaps_list_each_served_record_once_and_no_part_is_empty(shelf, client, monkeypatch):
    monkeypatch.setattr(sitemap, "PART_SIZE", 2)
    shelf.put(RECORDS)
    for name in ("north/1", "north/2", "north/3"):
        shelf.suppress(name)
    parts = [locations(client, part) for part in locations(client, "/sitemap.xml")]
    addresses = [address for part in parts for address in part]
    assert {client.get(address).status_code for address in addresses} == {200}
    listed = list(filter(None, map(identifier_in, addresses)))
    assert listed == [full(name) for name in ("north/0", "north/4", "north/5", "south/1", "south/a&b=c")]
    assert max(map(len, parts[1:])) == 2
    assert {client.get(f"/sitemap-{number}.xml").status_code for number in (0, 2, 99, 10**30)} == {404}


def test_addresses_are_public_ones_behind_a_proxy(shelf):
    shelf.put(RECORDS)
    site = "https://library.example.edu/theses/"
    settings = shelf.store.settings.model_copy(update={"repository": Repository(base_url=f"{site}oai")})
    client, robots = create_app(settings).test_client(), RobotFileParser()
    robots.parse(client.get("/robots.txt").text.splitlines())
    assert robots.site_maps() == [f"{site}sitemap.xml"]
    assert locations(client, "/sitemap.xml") == [f"{site}sitemap-pages.xml", f"{site}sitemap-1.xml"]
    first = locations(client, "/sitemap-1.xml")[0]
    assert html.fromstring(client.get(first.removeprefix(site)).text).xpath("//*[@rel='canonical']/@href") == [first]
    assert all(robots.can_fetch("Googlebot", address) for address in (first, f"{site}years", f"{site}oai?verb=x"))
    assert not any(robots.can_fetch("Googlebot", site + path) for path in ("search?q=a", "operator/"))


def test_there_is_no_sitemap_when_the_public_pages_are_off(store):
    client = create_app(store.settings.model_copy(update={"catalogue": Catalogue(public=False)})).test_client()
    paths = ("/robots.txt", "/sitemap.xml", "/sitemap-1.xml", "/years", "/citation")
    assert {client.get(path).status_code for path in paths} == {404}


def test_plain_links_lead_from_the_home_page_to_every_record(shelf, client, monkeypatch):
    monkeypatch.setattr(browse_pages, "PAGE_SIZE", 2)
    shelf.put(RECORDS)
    seen, found = set(), {"/"}
    while waiting := {path for path in found - seen if path == "/" or path.startswith("/years")}:
        for path in waiting:
            links = html.fromstring(client.get(path).text).xpath("//a[not(@rel or @hreflang)]/@href")
            found |= {urljoin(path, link).partition("#")[0] for link in links}
        seen |= waiting
    assert set(filter(None, map(identifier_in, found))) == {full(name.replace("&amp;", "&")) for name in RECORDS}
    assert {client.get(f"/years?{query}").status_code for query in ("year=2020&page=4", "year=x")} == {404}


def test_any_page_of_a_million_records_in_one_year_is_four_links_from_the_first():
    pages, reached = 1_000_000 // browse_pages.PAGE_SIZE, {1}
    for _ in range(4):
        reached = {number for page in reached for number in browse_pages.linked_pages(page, pages)}
    assert reached == set(range(1, pages + 1))
