import json
import tomllib

import pytest

from oaipmh.store.sources import Config
from tests.support.commands import ROOT
from tests.support.hub import Hub
from tests.support.repository import Reply, Repository, dc, on
from tests.support.sources import dump, harvest, served
from tests.support.stylesheets import stylesheet

RULES = '# 规则\n[[rule]]\nfrom = "title"\nmatch = \'(\\w+) """\'\nto = "subject"\n'


@pytest.fixture(scope="module")
def running():
    with Repository() as repository:
        repository.put("oai:test:1", {"oai_dc": dc(title="A"), "own": '<a xmlns="urn:example:local"/>'}, ["theses"])
        yield repository


@pytest.fixture
def repository(running):
    yield running
    running.faults.clear()


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {"good.toml": RULES, "bad.toml": '[[rule]]\nto = "titel"', "good.xsl": stylesheet("A"), "bad.xsl": "<a/>"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path


def exported(oaihub):
    return {each.pop("name"): each for each in tomllib.loads(oaihub("source", "export").stdout).get("source", [])}


def assert_one_message(result, words):
    assert (result.stdout, result.stderr.count("Error:")) == ("", 1)
    assert words in result.stderr


def test_a_source_is_added_with_its_repositorys_name(oaihub, repository):
    assert "source add" in oaihub("source", "list").stderr
    oaihub("source", "add", "north", f" {repository.url}?verb=Identify ", "--set", "theses", "--set", "theses")
    assert exported(oaihub) == {"north": {"url": repository.url, "title": "Test repository", "sets": ["theses"]}}
    assert json.loads(oaihub("source", "list", "--json").stdout)[0]["source"] == "north"
    assert repository.url in oaihub("source", "list").stdout
    assert "0 records served" in oaihub("source", "show", "north").stdout


MISTAKES = [
    (["--schedule", "every day"], "cron"),
    (["--schedule", "0 0 30 2 *"], "0 0 30 2 *"),
    (["--format", "marc"], "oai_dc"),
    (["--format", "own"], "without --xslt"),
    (["--set", "thesis"], "theses"),
    (["--delay", "-1"], "from 0 to 3600"),
    (["--delay", "nan"], "from 0 to 3600"),
    (["--header", "no colon"], "'Name: value'"),
    (["--password", "p"], "--username"),
    (["--proxy", "ftp://127.0.0.1"], "the proxy must be"),
    (["--ca-file", "good.toml"], "PEM"),
    (["--rules", "missing.toml"], "Check the path"),
    (["--rules", "."], "Check the path"),
    (["--rules", "bad.toml"], "bad.toml: rule 1: there is no term 'titel'"),
    (["--rules", "good.xsl"], "not valid TOML"),
    (["--xslt", "bad.xsl", "--format", "own"], "bad.xsl: not an XSLT"),
    (["--xslt", "good.xsl"], "--format"),
]


@pytest.mark.parametrize(("options", "words"), MISTAKES)
def test_a_mistake_in_adding_makes_no_store(oaihub, home, repository, files, options, words):
    assert_one_message(oaihub("source", "add", "north", repository.url, *options, status=2), words)
    assert not home.exists()


def test_a_mistake_in_editing_changes_nothing(oaihub, home, repository, files):
    oaihub("source", "add", "north", repository.url)
    before = dump(home)
    for options, words in [*MISTAKES, ([], "something to change"), (["--url", ""], "--url")]:
        assert_one_message(oaihub("source", "edit", "north", *options, status=2), words)
    assert_one_message(oaihub("source", "add", "north", repository.url, status=2), "source edit")
    assert dump(home) == before


@pytest.mark.parametrize("name", ["", "北方", "a b", "a:b", "../a", "a" * 65, "a\n"])
def test_a_name_must_fit_in_an_identifier(oaihub, home, repository, name):
    assert_one_message(oaihub("source", "add", name, repository.url, status=2), "ASCII letters")
    assert not home.exists()


@pytest.mark.parametrize("url", ["", "ftp://127.0.0.1/oai", "http://", "http://[", "http://127.0.0.1:99999/"])
def test_an_address_must_be_one(oaihub, home, url):
    assert_one_message(oaihub("source", "add", "north", url, "--no-check", status=2), "http")
    assert not home.exists()


@pytest.mark.parametrize("reply", [Reply(status=404), Reply(b"<html><body>Welcome</body></html>")])
def test_what_is_no_repository_is_added_only_unchecked(oaihub, home, repository, reply):
    repository.faults.append(on(reply, verb=None))
    assert_one_message(oaihub("source", "add", "north", repository.url, status=1), "--no-check")
    assert not home.exists()
    oaihub("source", "add", "north", repository.url, "--no-check")
    assert list(exported(oaihub)) == ["north"]


@pytest.mark.parametrize("words", [["show"], ["remove"], ["rejected"], ["approve-deletions"], ["edit", "--pause"]])
def test_an_unknown_source_is_named(oaihub, words):
    assert_one_message(oaihub("source", *words, "nowhere", status=2), "no source 'nowhere'")


def test_an_empty_value_restores_the_default(oaihub, repository, files):
    options = {"--schedule": "@weekly", "--set": "theses", "--rules": "good.toml", "--header": "A: b", "--title": "T"}
    oaihub("source", "add", "north", repository.url, *(word for pair in options.items() for word in pair))
    assert len(exported(oaihub)["north"]) == 6
    oaihub("source", "edit", "north", *(word for option in options for word in (option, "")))
    assert exported(oaihub) == {"north": {"url": repository.url}}


def test_an_export_hides_secrets_and_importing_it_changes_nothing(oaihub, home, repository, files):
    url = repository.url.replace("//", "//me:hunter2@")
    options = ["--header", "X-Key: hunter3", "--rules", "good.toml", "--xslt", "good.xsl", "--format", "own"]
    oaihub("source", "add", "north", url, *options)
    oaihub("source", "add", "south", repository.url)
    text, before = oaihub("source", "export").stdout, dump(home)
    assert "hunter" not in text + oaihub("source", "show", "north").stdout + oaihub("source", "list").stdout
    assert exported(oaihub)["north"]["rules"] == RULES
    (files / "all.toml").write_text(text, encoding="utf-8")
    oaihub("source", "import", "all.toml")
    assert dump(home) == before
    oaihub("source", "import", "all.toml", "--home", files / "other")
    assert oaihub("source", "export", "--home", files / "other").stdout == text


def test_a_header_added_to_an_export_leaves_the_secrets_of_the_others(oaihub, store, repository, files):
    hub = Hub(store, repository.url, headers={"X-Key": "hunter3", "X-Old": "hunter4"})
    text = oaihub("source", "export").stdout.replace('X-Old = "${SOURCE_NORTH_X_OLD}"', 'X-New = "1"')
    (files / "all.toml").write_text(text, encoding="utf-8")
    oaihub("source", "import", "all.toml")
    assert hub.source.config.headers == {"X-Key": "hunter3", "X-New": "1"}


@pytest.mark.parametrize("broken", [{"ca_file": "/gone/ca.pem"}, {"rules": '[[rule]]\nto = "award"\ndefault = "x"'}])
def test_a_source_can_be_paused_although_a_file_or_a_term_that_it_needs_has_gone(oaihub, store, repository, broken):
    hub = Hub(store, repository.url, **broken)
    oaihub("source", "edit", "north", "--pause", "--title", "North")
    assert hub.source.config == Config(repository.url, "North", paused=True, **broken)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gb18030"])
def test_the_example_files_load_however_an_editor_saved_them(oaihub, tmp_path, encoding):
    for name in ("sources.toml", "rules.toml"):
        (tmp_path / name).write_text((ROOT / "config" / name).read_text("utf-8"), encoding, newline="\r\n")
    oaihub("source", "import", tmp_path / "sources.toml")
    sources = exported(oaihub)
    assert list(sources) == ["north", "south", "west"]
    assert sources["south"]["rules"] == (ROOT / "config/rules.toml").read_text("utf-8")
    assert sources["west"]["headers"] == {"X-Api-Key": "${WEST_KEY}"}


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ('name = "a"', "source a: the name is used twice"),
        ('url = "http://127.0.0.1/"', "source 2"),
        ('name = "b"\nset = ["x"]', "the keys are name, url"),
        ('name = "b"\nsets = "x"', "$.sets"),
        ('name = "b"\nschedule = "often"', "source b"),
        ('name = "b"\nrules = "bad.toml"', "rule 1"),
        ('name = "b"\nrules = "theses_only = 1"', "theses_only must be true or false"),
        ('name = "b"\nxslt = "missing.xsl"', "Check the path"),
        ("name = b", "not valid TOML"),
        ("[repository]", "[[source]] tables and nothing else"),
    ],
)
def test_a_file_with_one_wrong_source_adds_none(oaihub, home, files, second, words):
    (files / "all.toml").write_text(f'[[source]]\nname = "a"\nurl = "http://127.0.0.1/"\n[[source]]\n{second}')
    assert_one_message(oaihub("source", "import", "all.toml", status=2), words)
    assert not home.exists()


def test_a_rules_file_that_is_too_large_is_refused(oaihub, repository, files):
    (files / "large.toml").write_bytes(b"#\n" * 1_100_000)
    assert_one_message(oaihub("source", "add", "north", repository.url, "--rules", "large.toml", status=2), "2 MB")


def test_a_removed_source_leaves_deleted_headers_and_can_return(oaihub):
    harvest(oaihub, "north", {"a": dc(title="A")})
    identifier = served(oaihub)["a"]["identifier"]
    oaihub("source", "remove", "north")
    assert (exported(oaihub), served(oaihub)["a"]["deleted"]) == ({}, True)
    harvest(oaihub, "north", {"a": dc(title="A")})
    assert (served(oaihub)["a"]["identifier"], served(oaihub)["a"]["deleted"]) == (identifier, False)


def test_rejected_records_are_listed_with_their_bytes(oaihub):
    harvest(oaihub, "north", {"a": dc(title="A"), "b": '<odd xmlns="urn:example:local">text</odd>'})
    assert oaihub("source", "rejected", "north").stdout.startswith("b\trejected\t")
    assert ">text</odd>" in oaihub("source", "rejected", "north", "--bytes", "b").stdout
    assert_one_message(oaihub("source", "rejected", "north", "--bytes", "a", status=2), "lists the keys")


def test_held_deletions_wait_for_a_yes(oaihub):
    with Repository(page_size=200) as repository:
        repository.fill(150)
        oaihub("source", "add", "north", repository.url)
        oaihub("harvest")
        assert "No deletions" in oaihub("source", "approve-deletions", "north").stdout
        repository.records = dict(list(repository.records.items())[:10])
        oaihub("harvest", "--full", status=None)
    assert "oai:test:100\tThesis 100" in oaihub("source", "approve-deletions", "north", input="n\n", status=1).stdout
    assert not any(line["deleted"] for line in served(oaihub).values())
    oaihub("source", "approve-deletions", "north", "--yes")
    assert sum(line["deleted"] for line in served(oaihub).values()) == 140
