import gzip
from unittest.mock import Mock
from urllib.parse import urljoin

import pytest
from lxml import etree, html

from oaipmh.errors import Unavailable
from oaipmh.provider import verbs
from oaipmh.store import published
from tests.support.provider import BASE_URL, error_of, item, text

BROWSER = {"Accept": "text/html,*/*", "Upgrade-Insecure-Requests": "1"}
FORWARDED = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "hub.example.edu"}


def test_post_equals_get(clock, provider):
    provider.put(item("1"))
    arguments = {"verb": "ListRecords", "metadataPrefix": "oai_dc"}
    assert provider.client.post("/oai", data=arguments).data == provider.client.get("/oai", query_string=arguments).data
    repeated = provider.client.post("/oai?metadataPrefix=oai_dc", data=arguments)
    assert error_of(etree.fromstring(repeated.data)) == "badArgument"


def test_gzip_is_sent_to_those_who_accept_it(clock, provider):
    plain = provider.client.get("/oai?verb=Identify", headers={"Accept-Encoding": "gzip;q=0"})
    packed = provider.client.get("/oai?verb=Identify", headers={"Accept-Encoding": "gzip"})
    assert (plain.content_encoding, packed.content_encoding) == (None, "gzip")
    assert gzip.decompress(packed.data) == plain.data


def test_a_request_past_the_limit_is_refused_by_name(provider):
    body = provider.client.post("/oai", data={"verb": "x" * 66_000})
    query = provider.client.get("/oai?verb=" + "x" * 66_000)
    assert (body.status_code, query.status_code) == (413, 414)
    assert "max_request_kb" in body.text


def test_the_base_url_is_the_configured_one_else_that_which_was_asked(provider, monkeypatch):
    def base_url(**headers):
        return text(provider.raw("verb=Identify", headers=headers), "baseURL")

    assert base_url(Host="hub.example.org:81") == "http://hub.example.org:81/oai"
    assert base_url(**FORWARDED) == BASE_URL
    monkeypatch.setenv("OAIHUB_REPOSITORY__TRUSTED_PROXIES", "127.0.0.1")
    provider.restart()
    assert base_url(**FORWARDED) == "https://hub.example.edu/oai"
    assert base_url(**{"X-Forwarded-Host": '"><x'}) == BASE_URL
    monkeypatch.setenv("OAIHUB_REPOSITORY__BASE_URL", "https://theses.example.edu/hub/oai")
    provider.restart()
    assert base_url(**FORWARDED) == "https://theses.example.edu/hub/oai"


@pytest.mark.slow
def test_a_browser_gets_pages_whose_links_work_and_whose_text_stays_text(provider):
    provider.put(*(item(str(number), "<script>x()</script>", identifier="javascript:x()") for number in range(4)))
    waiting, seen, titles = ["http://localhost/oai/?verb=Identify"], set(), 0
    while waiting:
        response = provider.client.get(waiting.pop(), headers=BROWSER)
        assert response.status_code == 200, response.request.url
        if response.request.path in ("/oai", "/oai/", "/oai/sets/type:thesis") and "lang=" not in response.request.url:
            page = html.fromstring(response.text)
            assert not page.xpath("//script | //a[starts-with(@href, 'javascript')]")
            assert "<error" not in page.text_content() or "noRecordsMatch" in page.text_content()
            titles += "<script>x()</script>" in page.text_content()
            links = {urljoin(response.request.url, link) for link in page.xpath("//@href")}
            waiting += [link for link in links - seen if link.startswith("http://localhost/")]
            seen |= links
    assert titles > 4
    assert any("/oai/sets/type:thesis?" in link and "resumptionToken" in link for link in seen)


@pytest.mark.parametrize("path", ["/oai", "/oai/sets/type:thesis"])
def test_a_browser_gets_its_own_language_and_can_switch(provider, path):
    chinese = BROWSER | {"Accept-Language": "zh-CN"}
    assert "请求的参数缺失或有误" in provider.client.get(f"{path}?verb=GetRecord", headers=chinese).text
    switched = provider.client.get(f"{path}?verb=Identify&lang=en", headers=chinese).text
    assert ("a view for browsers" in switched, "badArgument" in switched) == (True, False)
    assert "badArgument" in provider.client.get(f"{path}?verb=Identify&lang=en").text


def test_a_harvester_that_asks_for_html_still_gets_xml(provider):
    assert (
        text(provider.raw("verb=Identify", headers={"Accept": "text/html, image/gif, */*"}), "protocolVersion") == "2.0"
    )


@pytest.mark.usefixtures("database")
def test_a_new_list_that_cannot_be_dated_safely_asks_the_harvester_to_come_back(provider, monkeypatch):
    monkeypatch.setattr(verbs, "WRITER_WAIT_SECONDS", 0.05)
    with provider.store.write():
        response = provider.client.get("/oai?verb=ListRecords&metadataPrefix=oai_dc")
        assert text(provider.ask("Identify"), "protocolVersion") == "2.0"
    assert (response.status_code, response.headers["Retry-After"]) == (503, "10")


@pytest.mark.parametrize(("fault", "status"), [(Unavailable("the disk is gone"), 503), (ZeroDivisionError(), 500)])
def test_a_fault_is_answered_logged_and_counted_once(provider, monkeypatch, caplog, fault, status):
    calls = Mock(side_effect=fault)
    monkeypatch.setattr(published, "by_identifier", calls)
    assert provider.client.get("/oai?verb=GetRecord&metadataPrefix=oai_dc&identifier=a:b").status_code == status
    assert (calls.call_count, len(caplog.records)) == (1, 1)
    counted = [line for line in provider.client.get("/metrics").text.splitlines() if "requests_total{" in line]
    assert counted == [f'oaihub_http_requests_total{{route="/oai",status="{status}"}} 1.0']
