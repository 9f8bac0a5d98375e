import shutil
import subprocess
from urllib.parse import urljoin

import pytest
import requests
import trustme
from flask import request
from lxml import etree, html

from oaipmh import accounts
from tests.support.commands import ROOT, free_port, serving, wait_until
from tests.support.provider import text

pytestmark = pytest.mark.slow

FORWARDED = {
    "X-Forwarded-For": "198.51.100.9, 192.0.2.7, 10.0.0.2",
    "X-Forwarded-Proto": "https",
    "X-Forwarded-Host": "library.example.edu",
    "X-Forwarded-Prefix": "/theses/",
}


def seen(provider, path, sender="10.0.0.1", **changes):
    with provider.client as client:
        # A harvester's GET is answered ahead of Flask, and would leave no request to look at.
        response = client.head(path, headers=FORWARDED | changes, environ_base={"REMOTE_ADDR": sender})
        return response.status_code, request.remote_addr, request.root_url


@pytest.fixture
def trusting(monkeypatch):
    monkeypatch.setenv("OAIHUB_REPOSITORY__TRUSTED_PROXIES", "10.0.0.0/8")


@pytest.mark.usefixtures("trusting")
class TestForwardedHeaders:
    @pytest.mark.parametrize("sender", ["10.0.0.1", "::ffff:10.0.0.1"])
    @pytest.mark.parametrize("path", ["/oai", "/theses/oai", "/", "/theses/"])
    def test_a_trusted_proxy_may_pass_the_prefix_on_or_take_it_off(self, provider, path, sender):
        assert seen(provider, path, sender) == (200, "192.0.2.7", "https://library.example.edu/theses/")

    def test_nobody_else_is_believed(self, provider):
        assert seen(provider, "/oai", "192.0.2.1") == (200, "192.0.2.1", "http://localhost/")
        assert seen(provider, "/theses/oai", "192.0.2.1")[0] == 404

    @pytest.mark.parametrize("nonsense", ["//elsewhere.example", '"><x', "/..", ""])
    def test_a_value_that_makes_no_sense_is_passed_over(self, provider, nonsense):
        assert seen(provider, "/oai", **dict.fromkeys(FORWARDED, nonsense)) == (200, "10.0.0.1", "http://localhost/")

    def test_a_prefix_may_be_named_like_one_of_our_routes(self, provider):
        assert seen(provider, "/oai", **{"X-Forwarded-Prefix": "/oai"})[::2] == (
            200,
            "https://library.example.edu/oai/",
        )


def test_the_base_url_alone_gives_the_prefix(provider, monkeypatch):
    monkeypatch.setenv("OAIHUB_REPOSITORY__BASE_URL", "https://library.example.edu/hubs/theses/oai")
    provider.restart()
    assert seen(provider, "/hubs/theses/health")[::2] == (200, "http://localhost/hubs/theses/")
    assert seen(provider, "/health")[::2] == (200, "http://localhost/")
    assert seen(provider, "/hubs/theses2/health")[0] == 404


@pytest.fixture
def nginx(tmp_path):
    """Runs the example, with only its ports and its certificate changed."""
    if not (program := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")):
        pytest.skip("needs nginx; see CONTRIBUTING.md")
    authority, front, back = trustme.CA(), free_port(), free_port()
    certificate = authority.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "certificate.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    example = (ROOT / "config/nginx.conf").read_text().replace("/etc/ssl/oaihub", str(tmp_path))
    example = example.replace("listen 443", f"listen 127.0.0.1:{front}").replace(":8000", f":{back}")
    folders = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    main = "daemon off; master_process off; pid pid; error_log stderr; events {}"
    (tmp_path / "nginx.conf").write_text(f"{main} http {{ access_log off; {folders}\n{example} }}")
    process = subprocess.Popen([program, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])
    try:
        wait_until(lambda: process.poll() or (tmp_path / "pid").exists())
        yield f"https://127.0.0.1:{front}/theses", back, str(tmp_path / "authority.pem")
    finally:
        process.terminate()
        process.wait()


def test_behind_the_example_nginx_every_link_stays_under_the_prefix(store, home, nginx):
    url, port, authority = nginx
    password, browser = accounts.set_random_password(store), requests.Session()

    def get(address, **headers):
        return browser.get(address, headers=headers, verify=authority, timeout=60)

    with serving(home, port=port, env={"OAIHUB_REPOSITORY__TRUSTED_PROXIES": "127.0.0.1"}):
        identify = get(f"{url}/oai?verb=Identify", **FORWARDED)
        assert text(etree.fromstring(identify.content), "baseURL") == f"{url}/oai"
        page = get(url)
        links = {urljoin(page.url, link) for link in html.fromstring(page.text).xpath("//@href | //@action")}
        assert len(links) > 4
        assert [link for link in links if not link.startswith(f"{url}/") or not get(link).ok] == []
        assert (get(f"{url}/health").status_code, get(f"{url}/metrics").status_code) == (200, 404)
        page = get(f"{url}/operator/")
        form = html.fromstring(page.text, base_url=page.url).xpath("//form[.//input[@name='password']]")[0]
        fields = dict(form.form_values()) | {"password": password}
        page = browser.post(form.action, fields, headers={"Referer": page.url}, verify=authority, timeout=60)
        assert (page.status_code, page.url) == (200, f"{url}/operator/")
        assert {cookie.secure for cookie in browser.cookies} == {True}
