import gzip
import os
import random
import threading

import pytest
from lxml import etree
from sickle import Sickle
from werkzeug.serving import make_server

from oaipmh import served_sets, takedown
from oaipmh.store import integrity, set_updates
from oaipmh.store.serving_rules import CustomSet
from tests.support.provider import BASE_URL, deletion, error_of, item, name_in, named, text, texts

MATHS, CHEMISTRY = "discipline:07:0701", "discipline:07:0703"


def test_leaving_is_a_deletion_and_returning_is_a_change(provider, clock):
    maths = provider.of_set(MATHS)
    provider.put(item("1", discipline="数学"), item("2", discipline="数学"), item("3", discipline="化学"))
    clock.now += 60
    since = text(maths.ask("Identify"), "responseDate")
    provider.put(item("1", discipline="化学"))
    assert (maths.listed(), maths.listed(from_=since), provider.listed(set=MATHS)) == (["2", "-1"], ["-1"], ["2"])
    assert provider.of_set("discipline:07").listed(from_=since) == ["1"]
    [page] = maths.pages("ListRecords", from_=since)
    for gone in (page, maths.record("1")):
        assert (name_in(gone.find(".//{*}header")), gone.find(".//{*}metadata")) == ("-1", None)
    provider.put(item("1", discipline="数学"))
    assert (maths.listed(from_=since), text(maths.record("1"), "title")) == (["1"], "论纽结")


def test_a_record_that_was_never_in_the_set_does_not_exist_there(provider):
    provider.put(item("1", discipline="数学"), item("3", "配体合成", discipline="化学"))
    provider.put(item("3", "配体合成", discipline="数学", securityClassification="机密"))
    maths = provider.of_set(MATHS)
    assert error_of(maths.record("3")) == "idDoesNotExist"
    assert error_of(maths.ask("ListMetadataFormats", identifier=named("3"))) == "idDoesNotExist"
    assert "thesis" in texts(maths.ask("ListMetadataFormats", identifier=named("1")), "metadataPrefix")
    assert maths.listed() == ["1"]


def test_the_header_of_a_withheld_record_is_the_same_as_in_the_hub(provider):
    provider.put(item("1", discipline="数学"))
    provider.put(item("1", discipline="化学"))
    provider.put(item("1", discipline="法学", securityClassification="机密"))
    headers = [etree.tostring(each.headers()[0]) for each in (provider, *map(provider.of_set, (MATHS, CHEMISTRY)))]
    assert len(set(headers)) == 1
    assert b"discipline:03" not in headers[0]


def test_a_set_has_its_own_name_and_base_url_even_while_it_is_empty(provider):
    identify = provider.of_set(MATHS).ask("Identify")
    assert text(identify, "baseURL") == text(identify, "request") == f"{BASE_URL}/sets/{MATHS}"
    assert text(identify, "repositoryName").endswith("数学 / Mathematics")
    assert error_of(provider.of_set(MATHS).ask("ListRecords", metadataPrefix="oai_dc")) == "noRecordsMatch"
    formats = [texts(each.ask("ListMetadataFormats"), "schema") for each in (provider, provider.of_set(MATHS))]
    assert formats[0] == formats[1]


@pytest.mark.parametrize("spec", ["discipline:0701", "custom:none", "source:none", "left source", "a%00", "数学"])
def test_a_set_that_does_not_exist_is_not_found(provider, spec):
    response = provider.client.get(f"/oai/sets/{spec}?verb=Identify")
    assert (response.status_code, response.mimetype) == (404, "text/plain")


def test_a_token_works_only_where_it_was_given(provider):
    provider.put(*(item(str(number), discipline="数学") for number in range(4)))
    repositories = [provider, provider.of_set(MATHS), provider.of_set("discipline:07")]
    for giver in repositories:
        token = text(next(giver.pages()), "resumptionToken")
        errors = [error_of(each.ask("ListIdentifiers", resumptionToken=token)) for each in repositories]
        assert errors == [None if each is giver else "badResumptionToken" for each in repositories]


@pytest.mark.usefixtures("database")
def test_a_set_within_a_set_lists_the_records_whose_headers_name_it(provider):
    def put(**states):
        provider.put(*(item(name, discipline=what, degreeLevel=level) for name, (what, level) in states.items()))

    put(**dict.fromkeys("abcdef", ("数学", "博士")), g=("化学", "博士"), h=("数学", "硕士"))
    put(b=("化学", "博士"), c=("数学", "硕士"), d=("化学", "硕士"))
    provider.put(deletion("e"))
    maths = provider.of_set(MATHS)
    assert maths.listed(set="level:doctoral") == ["a", "f", "-b", "-d", "-e"]
    assert maths.listed(set="discipline") == maths.listed() == ["a", "f", "h", "-b", "c", "-d", "-e"]
    for arguments, size in (({}, "7"), ({"set": "level:doctoral"}, "5"), ({"from_": "2001-01-01"}, "7")):
        assert next(maths.pages(**arguments)).find(".//{*}resumptionToken").get("completeListSize") == size
    named_sets = {spec for header in maths.headers() for spec in texts(header, "setSpec")}
    assert named_sets <= set(texts(maths.ask("ListSets"), "setSpec"))


def test_a_set_is_served_like_the_hub(provider, clock, monkeypatch):
    monkeypatch.setenv("OAIHUB_REPOSITORY__RATE_LIMIT", "3")
    provider.restart()
    path, client = f"/oai/sets/{MATHS}", provider.client
    packed = client.get(f"{path}?verb=Identify", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.data) == client.post(f"{path}/", data={"verb": "Identify"}).data
    assert packed.headers["Cache-Control"] == "no-store"
    assert [client.get(each).status_code for each in ("/oai", path)] == [200, 503]
    assert 'requests_total{route="/oai/sets/<spec>",status="200"} 1.0' in client.get("/metrics").text


class Mirror:
    """A harvester that asks only for what has changed since its last visit."""

    def __init__(self, url):
        self.sickle, self.since, self.titles = Sickle(url), {}, {}

    def poll(self):
        answer = self.sickle.harvest(verb="ListRecords", metadataPrefix="oai_dc", **self.since).xml
        if error_of(answer) != "noRecordsMatch":
            for record in self.sickle.ListRecords(metadataPrefix="oai_dc", **self.since):
                self.titles[record.header.identifier] = None if record.deleted else record.metadata["title"][0]
        self.since = {"from": text(answer, "responseDate")}
        return {identifier: title for identifier, title in self.titles.items() if title}


@pytest.fixture
def served_url(provider):
    server = make_server("127.0.0.1", 0, provider.app)
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    yield f"http://127.0.0.1:{server.port}/oai"
    server.shutdown()
    thread.join()
    server.server_close()


class RandomHub:
    """Changes a hub at random, and keeps its own account of what each set must hold."""

    TITLES = ("纽结", "配体合成", "合同效力", "湍流", "唐诗格律", "稻瘟病", "央行利率", "桥梁抗震")

    def __init__(self, provider, chance):
        self.provider, self.store, self.chance = provider, provider.store, chance
        self.states, self.suppressed, self.level, self.theses_only, self.version = {}, set(), "博士", False, 0
        served_sets.add(self.store, CustomSet("mine", all_of=("discipline:07", "level:doctoral")))
        self.move(8)

    def move(self, count=3):
        choice, self.version = self.chance.choice, self.version + 1
        moved = {}
        for number, title in self.chance.sample(list(enumerate(self.TITLES)), count):
            thesis = {"discipline": choice(["数学", "化学", "法学"]), "degreeLevel": choice(["博士", "硕士"])}
            moved[str(number)] = choice([thesis, thesis, thesis, {"type": "Article"}]) | {
                "title": f"{title}{self.version}",
                "creator": title,
                "securityClassification": choice(["公开"] * 4 + ["机密"]),
            }
        self.provider.put(*(item(name, **state) for name, state in moved.items()))
        self.states |= moved

    def delete(self):
        name = str(self.chance.randrange(8))
        self.states.pop(name, None)
        self.provider.put(deletion(name))

    def suppress_or_restore(self):
        for name in self.chance.sample("0123", 2):
            (takedown.restore if name in self.suppressed else takedown.suppress)(self.store, named(name))
            self.suppressed ^= {name}

    def redefine(self):
        self.level, spec = ("硕士", "level:master") if self.level == "博士" else ("博士", "level:doctoral")
        served_sets.edit(self.store, "mine", {"all_of": ("discipline:07", spec)})

    def switch_theses_only(self):
        self.theses_only = not self.theses_only
        served_sets.exclude_non_theses(self.store, self.theses_only)

    def expected(self, spec):
        def belongs(state):
            is_science = state.get("discipline") in ("数学", "化学")
            return {
                MATHS: state.get("discipline") == "数学",
                "discipline:07": is_science,
                "custom:mine": is_science and state["degreeLevel"] == self.level,
                "source:north": "type" not in state or not self.theses_only,
            }[spec]

        return {
            named(name): state["title"]
            for name, state in self.states.items()
            if state["securityClassification"] == "公开" and name not in self.suppressed and belongs(state)
        }


@pytest.mark.parametrize("seed", range(20 if os.environ.get("FULL_SIZE") else 1))
def test_a_polling_harvester_always_ends_equal_to_the_set(database, provider, served_url, clock, seed):
    chance = random.Random(f"{database}{seed}")
    hub = RandomHub(provider, chance)
    specs = (MATHS, "discipline:07", "custom:mine", "source:north")
    mirrors = {spec: Mirror(f"{served_url}/sets/{spec}") for spec in specs}
    actions = [hub.move] * 10 + [hub.suppress_or_restore] * 4 + [hub.delete, hub.redefine, hub.switch_theses_only] * 2
    chance.shuffle(actions)
    for step, action in enumerate(actions, 1):
        clock.now += chance.choice([0, 1, 1, 90])
        action()
        set_updates.finish(provider.store)
        for spec in specs if step in (1, len(actions)) else chance.sample(specs, 2):
            assert mirrors[spec].poll() == hub.expected(spec), (step, action, spec)
    assert any(None in mirror.titles.values() for mirror in mirrors.values())
    assert integrity.verify(provider.store) == []
