import re
from urllib.parse import quote, urljoin

import pytest
from lxml import html

from oaipmh import accounts
from oaipmh.accounts import sessions
from oaipmh.app import create_app
from oaipmh.errors import Unavailable
from oaipmh.settings import Catalogue, Repository
from oaipmh.store import Store, dump
from tests.support.operator import Visitor
from tests.support.repository import Reply, dc, on
from tests.support.shelf import full, thesis

SIGN_IN = "/operator/sign-in"
#: Every route is one of these, or an operator's. Whoever adds another must say here that it is meant to be open.
OPEN = re.compile(r"(public|provider|crawlers|api)\..*|site\.static|health|metrics")
MARKUP = "\"'></textarea><script>alert(1)</script><img src=x onerror=alert(1)>{{ 7 * 7 }}%(x)s"


def routes(app, of_operators=True):
    """Each method and path of the route table."""
    values = {"name": "north", "kind": "csv", "code": "07", "spec": "type:thesis", "filename": "site.css", "number": 1}
    return [
        (method, rule.build({name: values[name] for name in rule.arguments})[1])
        for rule in app.url_map.iter_rules()
        if (OPEN.fullmatch(rule.endpoint) is None) == of_operators
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"})
    ]


def contents(store):
    with store.read() as connection:
        return list(dump.dump(connection))


def token_of(visitor):
    return visitor.page.xpath("//input[@name='csrf_token']/@value")[0]


def test_without_a_password_every_operator_route_says_how_to_set_one_and_allows_nothing(app, client, hub):
    before = contents(hub.store)
    assert len(routes(app)) > 30
    for method, path in routes(app):
        response = client.open(path, method=method, data={"password": ""})
        assert (response.status_code, "oaihub password" in response.text) == (403, True), path
    assert contents(hub.store) == before


def test_every_operator_route_refuses_a_visitor_even_with_a_good_csrf_token(app, hub, password):
    visitor = Visitor(app)
    visitor.open("sign-in")
    before = contents(hub.store)
    for method, path in routes(app):
        if path != SIGN_IN:
            response = visitor.client.open(path, method=method, data={"csrf_token": token_of(visitor)})
            assert (response.status_code, urljoin(path, response.location), response.text) == (303, SIGN_IN, "")
    assert contents(hub.store) == before


def test_every_change_needs_the_csrf_token_of_its_own_session(app, hub, operator):
    stranger = Visitor(app)
    stranger.open("sign-in")
    before = contents(hub.store)
    for method, path in routes(app):
        for data in ({}, {"csrf_token": token_of(stranger)}) if method != "GET" else ():
            assert operator.client.open(path, method=method, data=data).status_code == 403, path
    assert contents(hub.store) == before


def test_looking_changes_nothing_and_no_page_is_kept_by_a_cache(app, hub, operator):
    hub.harvest()
    before = contents(hub.store)
    arguments = {"identifier": next(iter(hub.entries().values())).identifier, "field": "advisor"}
    for method, path in routes(app):
        if method == "GET":
            response = operator.client.get(path, query_string=arguments)
            assert response.status_code in (200, 303) or path.endswith("rejected.txt"), path
            assert response.headers["Cache-Control"] == "no-store"
    assert contents(hub.store) == before


@pytest.mark.parametrize("way", ["classified", "suppressed"])
def test_no_open_route_shows_or_counts_anything_of_a_withheld_record(app, client, shelf, way):
    shelf.put({"north/1": thesis("图像识别", discipline="数学")})
    secret = {"title": "图像雷达", "creator": "欧阳明", "date": "1997", "discipline": "理论物理"}
    identifier = quote(full("north/2"), safe="")
    queries = [
        *(f"q={word}&id={identifier}" for word in ("", "图像", "1997")),
        *(f"verb={verb}&metadataPrefix=oai_dc" for verb in ("ListRecords", "ListIdentifiers")),
        f"verb=GetRecord&metadataPrefix=thesis&identifier={identifier}",
    ]

    def everything():
        paths = [f"{path}?{query}" for method, path in routes(app, False) if method == "GET" for query in queries]
        return " ".join(client.get(path, buffered=True).text for path in paths)

    def figures():
        return client.get("/").text, client.get("/disciplines").text, client.get("/health").json.get("records")

    before = figures()
    shelf.put({"north/2": thesis(**secret)})
    assert "欧阳明" in everything()
    assert figures() != before
    if way == "suppressed":
        shelf.suppress("north/2")
        shelf.put({})
    else:
        shelf.put({"north/2": thesis(**secret, rights="密级：机密")})
    assert not re.search("雷达|欧阳明|理论物理", everything())
    assert figures() == before


def test_markup_in_any_field_or_query_stays_text(app, hub, repository, shelf, operator):
    repository.sets["s"] = MARKUP
    hostile = thesis(MARKUP, MARKUP, discipline=MARKUP[:40], subject=MARKUP, language=MARKUP, date="")
    repository.put(f"oai:test:{MARKUP}", hostile, sets=["s"])
    repository.put(f"oai:bad:{MARKUP}", "<script xmlns='urn:x'/>")
    repository.put("oai:test:dc", dc(title=MARKUP, identifier="javascript:alert(1)"))
    hub.configure(title=MARKUP, username=MARKUP.replace(":", ""), rules=f"# {MARKUP}\n")
    hub.harvest()
    shelf.put({"west/1": hostile, "west/2": thesis(MARKUP + "!")})
    shelf.suppress("west/2")
    operator.open("add")
    names = "url title name identifier text other rules sets format cron time every show year confirm username"
    typed = dict.fromkeys(names.split(), MARKUP) | {"csrf_token": token_of(operator)}
    pages = [operator.client.post("/operator/add", data=typed | {"url": repository.url, "format": "", "sets": ""})]
    repository.faults.append(on(Reply(f"<html><title>{MARKUP}</title>".encode()), verb=None))
    hub.harvest("failed")
    for method, path in routes(app):
        if "sign-out" not in path:
            pages += [operator.client.open(path, method=method, **{way: typed}) for way in ("data", "query_string")]
    pages = [page for page in pages if page.mimetype == "text/html" and page.text]
    assert sum("&lt;script&gt;alert(1)" in page.text for page in pages) > 20
    for page in pages:
        shown = html.fromstring(page.text)
        assert page.status_code < 500
        assert not shown.xpath("//script[not(@src) or text()] | //style | //img | //*[@style or @onerror]")
        assert all(link.startswith((".", "?", "#")) for _, _, link, _ in shown.iterlinks())
        assert "script-src 'self';" in page.headers["Content-Security-Policy"]


@pytest.mark.usefixtures("database")
def test_wrong_passwords_are_limited_across_web_workers_and_for_a_while(app, store, password, clock):
    workers = [app, create_app(store.settings)]
    for attempt in range(sessions.MAX_ATTEMPTS_PER_ADDRESS):
        assert "not the password" in Visitor(workers[attempt % 2]).sign_in("wrong", 403)
    assert "Too many" in Visitor(app).sign_in(status=429)
    assert "Add a source" in Visitor(app, "127.0.0.2").sign_in()
    clock.now += sessions.WINDOW_MINUTES * 60
    assert "Add a source" in Visitor(app).sign_in()


def test_many_addresses_together_are_limited_until_the_password_is_set_again(store, password, app):
    for number in range(sessions.MAX_ATTEMPTS):
        assert sessions.sign_in(store, "wrong", f"127.0.1.{number}") is None
    Visitor(app).sign_in(status=429)
    accounts.set_password(store, password)
    Visitor(app).sign_in()


@pytest.mark.parametrize("end", ["sign out", "new password", "time"])
def test_a_session_holds_in_every_worker_and_a_copy_of_its_cookie_ends_with_it(clock, app, store, operator, end):
    name = app.config["SESSION_COOKIE_NAME"]
    copy = create_app(store.settings).test_client()
    copy.set_cookie(name, operator.client.get_cookie(name).value)
    assert copy.get("/operator/log").status_code == 200
    if end == "sign out":
        form = operator.page.xpath("//footer/form")[0]
        operator.client.post(urljoin(operator.path, form.action), data=dict(form.form_values()))
    elif end == "new password":
        accounts.set_password(store, "another long one")
    else:
        clock.now += 12 * 3600
    assert copy.get("/operator/log").status_code == 303


@pytest.mark.parametrize(
    ("asked", "configured", "secure"),
    [("http", None, False), ("https", None, True), ("http", "https://localhost/oai", True)],
)
def test_the_cookie_is_safe(store, password, asked, configured, secure):
    app = create_app(store.settings.model_copy(update={"repository": Repository(base_url=configured)}))
    cookie = app.test_client().get(f"{asked}://localhost{SIGN_IN}").headers["Set-Cookie"]
    assert ("HttpOnly" in cookie, "SameSite=Lax" in cookie, "Secure" in cookie) == (True, True, secure)


def test_signing_in_leads_to_the_page_that_was_wanted(app, hub, password):
    visitor = Visitor(app)
    visitor.open("quality?source=north&next=//elsewhere.example")
    visitor.press("Sign in", password=password.replace("horse", "ｈｏｒｓｅ"))
    assert visitor.path.startswith("/operator/quality?source=north")


def test_a_visitor_cannot_send_much(app, password):
    assert app.test_client().post(SIGN_IN, data={"password": "x" * 20_000}).status_code == 413


def test_the_operator_pages_work_with_the_public_ones_switched_off(store, shelf, password):
    shelf.put({name: thesis("图像识别研究", date="") for name in ("north/1", "south/1")})
    app = create_app(store.settings.model_copy(update={"catalogue": Catalogue(public=False)}))
    operator = Visitor(app)
    operator.sign_in()
    assert "图像识别研究" in operator.open("copies")
    assert all(operator.client.get(path).status_code < 500 for method, path in routes(app) if method == "GET")


def test_a_failing_store_tells_a_visitor_nothing_of_the_server(operator, monkeypatch):
    def fail(*_):
        raise Unavailable("/srv/oaihub is full")

    monkeypatch.setattr(Store, "read", fail)
    assert "cannot be used at present" in operator.open("log", 503)
    assert "/srv" not in operator.text
