"""Goes through the whole route table, and tries to reach one university's things as everybody else.

It needs no list of routes or fields. It watches which fields each view reads, and puts every identifier into each.
"""

import io
import re
from pathlib import Path
from types import SimpleNamespace

import pytest
from werkzeug.datastructures import ImmutableMultiDict, MultiDict

from metadata_formats.amendments import ADD
from oaipmh import corrections, jobs, sources, web
from oaipmh.accounts import sessions
from oaipmh.corrections.edits import Edit
from oaipmh.store import dump
from oaipmh.store.sources import Config
from tests.support.hub import Hub
from tests.support.operator import Visitor, member_of
from tests.support.repository import dc
from tests.support.shelf import full, thesis

pytestmark = pytest.mark.slow

#: Planted texts: in what the owner may see, in what is also public, and in a classified record.
PRIVATE, PUBLIC, SECRET = "qqprivate", "qqpublic", "qqsecret"
OF_THEIRS = f"south|aggregator|{PRIVATE}|{PUBLIC}|{SECRET}"
#: The kind of thing that each path argument or field names. A path argument must be here, or in `PLAIN`.
NAMES = {
    "name": "source",
    "source": "source",
    "identifier": "record",
    "id": "record",
    "one": "record",
    "other": "record",
    "group": "record",
    "key": "key",
    "account": "account",
    "university": "university",
}
PLAIN = {"kind": "csv", "code": "07", "filename": "site.css", "spec": "type:thesis", "number": "1"}
THEIRS = {
    "source": ["south-files", "south", "aggregator"],
    "record": [full("south-files/public"), full("south-files/classified")],
    "key": ["oai:south:bad"],
    "account": ["south-librarian", "operator"],
    "university": ["10003"],
    "number": ["1"],
}
OURS = {"source": "north", "record": full("north/1"), "key": "学号", "account": "li", "university": "10001"}
MISSING = {"source": "nowhere", "record": full("nowhere/1"), "key": "none", "account": "nobody", "university": "99999"}
#: The values of the buttons in all the pages.
BUTTONS = sorted(
    {
        value
        for path in Path(web.__file__).parent.rglob("*.html")
        for value in re.findall(r'name="do" value="([\w-]+)"', path.read_text(encoding="utf-8"))
    }
)


@pytest.fixture
def world(app, store, repository, shelf, password, monkeypatch):
    """The sources of 10003, with something of every kind, one of 10001, and one of no university."""
    # The page that changes a password gets many wrong ones, and must go on answering.
    for limit in ("MAX_ATTEMPTS", "MAX_ATTEMPTS_PER_ADDRESS"):
        monkeypatch.setattr(sessions, limit, 10_000)
    repository.put("oai:south:1", dc(title=PUBLIC, date=PRIVATE))
    repository.put("oai:south:bad", f"<{PRIVATE} xmlns='urn:x'/>")
    hub = Hub(store, repository.url, "south", university="10003")
    sources.add(store, "south-files", Config(university="10003"))
    hub.harvest()
    for number in range(12):
        del repository.records[f"oai:test:{number}"]
    hub.harvest(full=True)
    sources.add(store, "north", Config(university="10001"))
    classified = thesis(f"相控阵雷达信号的自适应处理 {SECRET}", "欧阳明", rights="密级：机密")
    shelf.put(
        {
            "south-files/public": thesis(f"图像识别研究 {PUBLIC}", discipline=PUBLIC),
            "south-files/classified": classified,
            "south-files/doubtful": thesis(f"语音识别 {PRIVATE}", rights="暂缓公开"),
            "south-files/suppressed": thesis(f"宋代市舶司考 {PRIVATE}"),
            "aggregator/1": thesis(f"盐碱地的水稻育种 {PUBLIC}"),
            "north/1": thesis("图像识别研究"),
        }
    )
    for name in ("public", "suppressed"):
        edit = Edit(ADD, "subject", PUBLIC if name == "public" else SECRET)
        corrections.correct(store, full(f"south-files/{name}"), [edit], PRIVATE if name == "public" else SECRET)
    shelf.suppress("south-files/suppressed")
    for name in ("south", "south-files"):
        sources.edit(store, name, {"contact": PRIVATE, "rules": f"# {PRIVATE}\n"})
    sources.edit(store, "south", {"username": PRIVATE, "password": SECRET})
    jobs.request_harvest(store, "south")
    return SimpleNamespace(app=app, store=store, owner=member_of(app, store, "10003", "south-librarian"))


def routes(app, of_operators=True):
    """Each method and rule. The routes that sign in and out have tests of their own."""
    return [
        (method, rule)
        for rule in app.url_map.iter_rules()
        if rule.rule.startswith("/operator") == of_operators and not rule.endpoint.startswith("operator.access.")
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"})
    ]


def naming(things):
    return {field: things[kind] for field, kind in NAMES.items()}


def all_theirs():
    """Requests in which every field names something of theirs."""
    return [naming({kind: values[number % len(values)] for kind, values in THEIRS.items()}) for number in range(3)]


class Prober:
    def __init__(self, visitor):
        visitor.open("log")
        self.client, self.token = visitor.client, visitor.page.xpath("//input[@name='csrf_token']/@value")[0]

    def ask(self, method, rule, values, query=None):
        """`values` go in the path and the form, and in the query unless that is given."""
        unknown = rule.arguments - NAMES.keys() - PLAIN.keys()
        assert not unknown, f"say in NAMES or PLAIN what {unknown} of {rule} is"
        values = {"field": "advisor", "term": "subject", "value-title": "更正的题名", "map": "作者=advisor"} | values
        fields = MultiDict(values)
        path = rule.build({name: fields.get(name) or PLAIN.get(name, "-") for name in rule.arguments})[1]
        form = MultiDict(values | {"csrf_token": self.token}) if method != "GET" else None
        if form and "upload" in rule.endpoint:
            form["file"] = io.BytesIO("学号,题名,作者\n1,论纽结,李明\n".encode()), "theses.csv"
        query_string = fields if query is None else query
        response = self.client.open(path, method=method, query_string=query_string, data=form, buffered=True)
        assert response.status_code < 500, (method, path, values)
        return response


def said(response):
    return response.get_data().decode(errors="replace") + response.headers.get("Location", "")


def rows(store):
    with store.read() as connection:
        dumped = list(dump.dump(connection))
    return [(part.table, dict(zip(part.columns, row, strict=True))) for part in dumped for row in part.values]


def rows_of_others(store):
    """The rows of other universities, the decisions that hold for all, and the protected settings of our source."""
    every = rows(store)
    (own,) = (row for table, row in every if table == "sources" and row["name"] == "north")
    own_items = {row["id"] for table, row in every if table == "items" and row["source_id"] == own["id"]}
    # What any change to a record moves, in the store as a whole.
    shared = ("clock", "sets", "members", "set_sizes")

    def is_own(table, row):
        if table == "facts":
            return row["name"].endswith(" north")
        is_our_item = row.get("item_id") in own_items
        return row is own or is_our_item or row.get("source_id") == own["id"] or row.get("source") == "north"

    others = {repr((table, row)) for table, row in every if table not in shared and not is_own(table, row)}
    return others | set(re.findall(r'"(?:url|username|password|university)":"[^"]*"', own["config"]))


def is_open(response):
    return response.status_code != 403 or "Only an administrator" not in response.text


def test_the_owner_sees_the_planted_texts_but_no_secret_and_cannot_use_an_administrators_page(world):
    owner, seen, closed = Prober(world.owner), {}, []
    for method, rule in routes(world.app):
        responses = [owner.ask(method, rule, values) for values in all_theirs()[:2]]
        seen[rule.endpoint] = "".join(map(said, responses))
        closed += [] if is_open(responses[0]) else [rule.endpoint]
    assert SECRET not in "".join(seen.values())
    private = ("sources.rejected_bytes", "reports.report", "reports.log", "corrections.record", "corrections.listing")
    assert all(PRIVATE in seen[f"operator.{page}"] for page in private)
    assert PUBLIC in seen["operator.corrections.missing_file"]
    for_all_sources = re.compile(
        r"operator\.(source_settings|many_sources|withholding|review|queue|sets|universities)\..*"
    )
    assert {endpoint for endpoint in seen if for_all_sources.fullmatch(endpoint)} <= set(closed)


def answer(response):
    return response.status_code, re.findall("<main.*</main>", response.text, re.DOTALL)


def check_operator_route(prober, method, rule):
    missing = prober.ask(method, rule, naming(MISSING))
    for values in all_theirs()[: None if is_open(missing) else 1]:
        response = prober.ask(method, rule, values)
        assert not re.search(f"{PRIVATE}|{PUBLIC}|{SECRET}", said(response)), (rule, values)
        assert response.status_code == missing.status_code, (rule, values)
        assert response.status_code != 404 or answer(response) == answer(missing), (rule, values)
    if method == "GET" and is_open(missing):
        assert not re.search(OF_THEIRS, said(prober.ask(method, rule, {}))), rule


def test_nobody_else_reads_or_changes_what_a_request_names(world):
    visitor = Prober(Visitor(world.app))
    member = Prober(member_of(world.app, world.store, "10001"))
    without_sources = Prober(member_of(world.app, world.store, "10002", "wang"))
    before = rows(world.store)
    for method, rule in routes(world.app):
        response = visitor.ask(method, rule, all_theirs()[0])
        assert (response.location.endswith("sign-in"), response.text) == (True, ""), rule
        check_operator_route(member, method, rule)
        check_operator_route(without_sources, method, rule)
    assert rows(world.store) == before
    for method, rule in routes(world.app, of_operators=False):
        for prober in (visitor, member):
            text = said(prober.ask(method, rule, all_theirs()[1]))
            assert not re.search(f"{SECRET}|{PRIVATE}|south-librarian", text), rule


@pytest.fixture
def fields_read(monkeypatch):
    """The names that the application looks up in queries and forms."""
    read = set()

    def watched(name):
        def look_up(self, key, *arguments):
            read.add(key)
            return getattr(MultiDict, name)(self, key, *arguments)

        return look_up

    for name in ("__getitem__", "__contains__", "getlist"):
        monkeypatch.setattr(ImmutableMultiDict, name, watched(name))
    return read


def with_one_of_theirs(ours, field):
    """Our own request, with something of theirs in one field: each as (values, query)."""
    if field not in NAMES:
        yield from ((ours | {field: THEIRS[kind][0]}, None) for kind in ("source", "record", "number"))
        return
    yield from ((ours | {field: theirs}, None) for theirs in THEIRS[NAMES[field]])
    theirs = THEIRS[NAMES[field]][0]
    yield ours | {field: theirs}, ours
    yield ours, ours | {field: theirs}
    yield ours | {field: ""}, ours
    yield ours | {field: [ours[field], theirs]}, None
    yield ours | {field: f" {theirs}\x01"}, None


def test_a_member_cannot_slip_anything_of_another_into_a_request_of_their_own(world, fields_read):
    prober, tried = Prober(member_of(world.app, world.store, "10001")), 0
    before = rows_of_others(world.store)
    for method, rule in routes(world.app):
        fields_read.clear()
        if not is_open(prober.ask(method, rule, naming(OURS))):
            continue
        # Buttons that lead to the same status and read the same fields need not all be tried in full.
        ways = {}
        for button in BUTTONS if method != "GET" and "do" in fields_read else [""]:
            fields_read.clear()
            response = prober.ask(method, rule, ours := naming(OURS) | {"do": button})
            assert not re.search(OF_THEIRS, said(response)), (rule, button)
            fields = {name for name in fields_read if name not in ("csrf_token", "do", "lang") and "oaihub" not in name}
            ways[response.status_code, frozenset(fields | rule.arguments - PLAIN.keys())] = ours
        for (_, fields), ours in ways.items():
            for values, query in (request for field in sorted(fields) for request in with_one_of_theirs(ours, field)):
                tried += 1
                text = said(prober.ask(method, rule, values, query))
                assert not re.search(f"{PRIVATE}|{PUBLIC}|{SECRET}", text), (rule, values, query)
        assert sorted(rows_of_others(world.store) ^ before) == [], rule
    assert tried > 100
