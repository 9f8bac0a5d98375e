import json
from urllib.parse import quote, urljoin, urlsplit

import pytest
from lxml import html
from werkzeug.middleware.dispatcher import DispatcherMiddleware
from werkzeug.test import Client

from oaipmh.app import create_app
from oaipmh.search.indexer import catch_up
from oaipmh.settings import Catalogue
from tests.support.hub import Hub
from tests.support.repository import Repository, dc
from tests.support.shelf import full, thesis

RECORDS = {
    "north/1": thesis("图像识别研究", discipline="基础数学专业", contributor="导师：王芳", identifier="doi:10.1234/a"),
    "south/1": thesis("图像识别研究", publisher="北京大学"),
    "south/2": dc(title="An article", creator="Ng, A.", type="Article"),
}
MARKUP = "\"'><script>alert(1)</script><img src=x onerror=alert(1)>{{ 7 * 7 }}%(x)s"


def record_path(name):
    return f"/record?id={quote(full(name), safe='')}"


def page(client, path, status=200, **options):
    response = client.get(path, **options)
    assert response.status_code == status, path
    return html.fromstring(response.text)


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def every_page(app, name="north/1", typed=""):
    """Each route outside the provider, with arguments that any of them might heed."""
    rules = [rule.rule for rule in app.url_map.iter_rules() if rule.endpoint.startswith("public.")]
    arguments = f"?q={quote(typed)}&id={quote(full(name), safe='')}&lang="
    rules = [rule.replace("/universities/<code>", "/universities/10001") for rule in rules]
    return [rule.replace("<code>", "07") + arguments + language for rule in rules for language in ("en", "zh")]


def is_narrowed_twice(path):
    """The facets lead to too many searches to visit them all."""
    return "/search?" in path and "&" in path


def test_an_empty_store_has_every_page_in_both_languages(app, client):
    statuses = {path.partition("?")[0]: client.get(path).status_code for path in every_page(app)}
    assert statuses.pop("/record") == statuses.pop("/citation") == statuses.pop("/universities/10001") == 404
    assert set(statuses.values()) == {200}
    assert "oaihub source add" in words(page(client, "/"))


@pytest.mark.usefixtures("database")
def test_the_home_page_and_the_tree_count_copies_once(shelf, client):
    shelf.put(RECORDS)
    home = page(client, "/")
    assert words(home.find_class("figures")[0]) == "Theses 1 Records of all kinds 3 Sources 2"
    assert [words(each) for each in home.find_class("bars")] == ["Science 1", "Master's theses 1"]
    assert home.xpath("//svg//title/text()") == ["2020: 1"]
    tree = page(client, "/disciplines?lang=zh")
    assert words(tree.find_class("tree")[0]) == "07 理学 1 OAI 0701 数学 1 OAI 070101 基础数学 1 OAI"
    assert "图像识别研究" in words(page(client, "/disciplines/0701"))
    page(client, "/record?id=%00", 404)


def test_a_record_has_the_standards_labels_its_sets_and_why_and_its_formats(shelf, client):
    shelf.put(RECORDS)
    shown = page(client, record_path("north/1") + "&lang=zh")
    for expected in ("题名 图像识别研究", "导师 王芳", "依据：学科专业“基础数学专业”", "这篇论文的其他记录 south"):
        assert expected in words(shown)
    assert shown.xpath("//a[.='前往来源查看']/@href") == ["https://doi.org/10.1234/a"]
    article = page(client, record_path("south/2"))
    assert "创建者 Ng, A." in words(article)
    for formats, has_thesis in ((shown, True), (article, False)):
        links = {link.text: link.get("href") for link in formats.xpath("//a[contains(@href, 'GetRecord')]")}
        assert ("thesis" in links) == has_thesis
        assert all("<metadata>" in client.get(href[1:]).text for href in links.values())


def test_a_record_names_its_repository_unless_that_is_private(store, client):
    with Repository() as repository:
        repository.fill(1)
        for name, config in (("open", {}), ("closed", {"headers": {"X-Key": "secret"}})):
            hub = Hub(store, repository.url, name, **config)
            hub.harvest()
            (entry,) = hub.entries().values()
            assert (repository.url in client.get("/record", query_string={"id": entry.identifier}).text) == (not config)


@pytest.mark.parametrize("way", ["never served", "classified", "suppressed"])
def test_no_page_shows_or_counts_anything_of_a_withheld_record(shelf, app, client, way):
    secret = {
        "title": "图像雷达",
        "creator": "欧阳明",
        "date": "1997",
        "discipline": "理论物理",
        "type": "博士学位论文",
        "publisher": "西川大学",
    }
    shelf.put(RECORDS)

    def seen():
        paths = [path for path in every_page(app) if path.endswith("zh")] + ["/search?q=图像", "/search?q=欧阳"]
        pages = [page(client, path) for path in paths]
        for notice in [notice for each in pages for notice in each.find_class("notice")]:
            notice.drop_tree()
        return [b"".join(html.tostring(each).split()) for each in pages]

    before = seen()
    if way != "never served":
        shelf.put({"west/1": thesis(**secret)})
        assert "欧阳明" in client.get("/search?q=图像").text
    if way == "suppressed":
        shelf.suppress("west/1")
    else:
        shelf.put({"west/1": thesis(**secret, rights="密级：机密")}, index=False)
    assert seen() == before
    catch_up(shelf.store)
    assert seen() == before
    assert "雷达" not in words(page(client, record_path("west/1"), 404 if way == "never served" else 410))


def test_markup_stays_text_and_only_web_addresses_become_links(shelf, app, client):
    addresses = [
        "javascript:alert(1)",
        "data:text/html,x",
        "//elsewhere.example",
        "ftp://a.example/",
        "HTTPS://a.example/x",
    ]
    fields = dict.fromkeys(("title", "creator", "subject", "publisher", "rights"), MARKUP.replace("<", "&lt;"))
    shelf.put({"north/1": thesis(**fields, discipline="数学", identifier=addresses)})
    assert "onerror=alert(1)>{{ 7 * 7 }}" in words(page(client, record_path("north/1")))
    hostile = [f"/search?{name}={quote(MARKUP)}" for name in ("year", "source", "discipline", "level", "page", "lang")]
    outward = set()
    for path in (*every_page(app), *every_page(app, typed=MARKUP), *hostile, f"/disciplines/{quote(MARKUP)}"):
        response = client.get(path)
        if path.startswith("/citation"):
            assert response.headers["X-Content-Type-Options"] == "nosniff"
            continue
        shown = html.fromstring(response.text)
        for data in shown.xpath("/html/head/script[@type='application/ld+json']"):
            assert json.loads(data.text)["name"].endswith("{{ 7 * 7 }}%(x)s")
            data.drop_tree()
        for own in shown.xpath("/html/head/script[@src='./static/record.js'] | /html/head/link[@rel='canonical']"):
            own.drop_tree()
        assert not shown.xpath("//script | //style | //img | //*[@style or @onerror]")
        assert response.headers["Content-Security-Policy"].startswith("default-src 'none'")
        assert "unsafe" not in response.headers["Content-Security-Policy"]
        outward |= {link for _, _, link, _ in shown.iterlinks() if not link.startswith((".", "?", "#"))}
    assert outward == {"HTTPS://a.example/x", "https://a.example/x"}


@pytest.mark.parametrize("told", [True, False], ids=["mounted", "prefix hidden by a proxy"])
def test_every_link_leads_somewhere_under_a_path_prefix(shelf, app, told):
    shelf.put(RECORDS)

    def behind_proxy(environ, start_response):
        return app(environ | {"SCRIPT_NAME": ""}, start_response)

    client = Client(DispatcherMiddleware(None, {"/library/theses": app if told else behind_proxy}))
    waiting, visited = ["/library/theses/", "/library/theses/no/such/page"], set()
    while waiting:
        if (path := waiting.pop()) not in visited and "lang=" not in path and not is_narrowed_twice(path):
            visited.add(path)
            assert path.startswith("/library/theses/")
            with client.get(path) as response:
                assert response.status_code == (404 if "/no/such" in path else 403 if "/operator/" in path else 200)
                if response.mimetype == "text/html":
                    links = [link for _, _, link, _ in html.fromstring(response.text).iterlinks()]
                    waiting += [urljoin(path, link).partition("#")[0] for link in links if not urlsplit(link).netloc]
    assert {"/library/theses/disciplines/070101", "/library/theses/static/site.css"} < visited


def test_results_are_paged_and_keep_their_filters(shelf, client):
    shelf.put({f"north/{number}": thesis(f"催化 {number}") for number in range(25)})
    first = page(client, "/search?q=催化&level=master")
    second = page(client, "/search" + first.xpath("//a[@rel='next']/@href")[0])
    assert [len(each.find_class("hits")[0]) for each in (first, second)] == [20, 5]
    assert words(second.find_class("chosen")[0]) == "Degree level Master's theses ×"
    assert not second.xpath("//a[@rel='next']")
    assert "Give the year as" in words(page(client, "/search?year=last", 400))
    for odd in ("0", "-3", "x", "9" * 30):
        page(client, f"/search?page={odd}")


def test_public_pages_can_be_switched_off(shelf, app):
    shelf.put(RECORDS)
    client = create_app(shelf.store.settings.model_copy(update={"catalogue": Catalogue(public=False)})).test_client()
    for path in every_page(app):
        assert "图像" not in words(page(client, path, 404))
    assert "图像" in client.get("/oai?verb=ListRecords&metadataPrefix=oai_dc").text


def test_a_record_says_that_its_discipline_is_inferred_and_from_what(client, shelf):
    shelf.put({"north/1": thesis("A study", subject="Organic Chemistry")})
    english, chinese = (words(page(client, f"{record_path('north/1')}&lang={language}")) for language in ("en", "zh"))
    assert "It was inferred from: Its subject headings Organic Chemistry" in english
    assert "推断依据： 主题词 Organic Chemistry" in chinese
    assert "Chemistry (inferred)" in words(page(client, "/search?lang=en"))


def test_the_other_trees_can_be_browsed_and_searched(client, shelf):
    shelf.put({"north/1": thesis("配体研究", discipline="有机化学"), "north/2": thesis("纽结", discipline="数学")})
    [link] = page(client, "/disciplines?tree=isced").xpath("//a[text()='Chemistry']/@href")
    field = page(client, urljoin("/disciplines", link))
    [chosen] = field.xpath("//input[@name='discipline']/@value")
    results = page(client, f"/search?discipline={chosen}")
    assert field.xpath("//h3/a/text()") == results.xpath("//h3/a/text()") == ["配体研究"]
    assert words(results.find_class("chosen")[0]) == "Discipline Chemistry ×"
    assert "/oai/sets/isced:05:053:0531" in words(field)
    for path in ("/disciplines?tree=level", "/disciplines/isced:0701"):
        page(client, path, 404)
