from urllib.parse import urljoin

import pytest
from lxml import etree, html

from tests.support.provider import error_of, item


@pytest.mark.parametrize("records", [[], [item("a", discipline="法学"), item("b", "湍流")]])
def test_no_link_names_an_empty_set(provider, oaihub, records):
    provider.put(*records)
    oaihub("set", "add", "empty", "--all-of", "level:doctoral")
    oaihub("set", "add", "law", "--all-of", "discipline:03", "--title", "法学论文 / Theses in law")
    page = html.fromstring(provider.client.get("/harvesters").text)
    links = [link for link in page.xpath("//a/@href") if "/sets/" in link or "set=" in link]
    assert bool(links) == ("Theses in law" in page.text_content()) == bool(records)
    for link in links:
        assert error_of(etree.fromstring(provider.client.get(urljoin("/harvesters", link)).data)) is None, link
