"""A form that was opened before someone else's change never undoes it."""

import json
import tomllib

import pytest

from tests.support.repository import dc

SETTINGS = "sources/north/settings"
CONFLICT = "Someone else has changed this"


@pytest.fixture
def config(oaihub):
    return lambda: tomllib.loads(oaihub("source", "export").stdout)["source"][0]


@pytest.mark.parametrize("asks_first", [False, True])
def test_an_earlier_form_changes_only_what_was_changed_in_it(operator, oaihub, repository, config, asks_first):
    for spec in ("math", "physics"):
        repository.put(f"oai:test:{spec}", dc(title=spec), sets=[spec])
    oaihub("source", "add", "north", repository.url, "--set", "math", "--schedule", "05 02 * * *")
    operator.open(SETTINGS)
    later = ("--url", f"{repository.url}?new=1", "--set", "math", "--set", "physics", "--format", "oai_dc")
    oaihub("source", "edit", "north", *later, "--schedule", "0 4 * * *", "--username", "u", "--password", "p")
    oaihub("harvest")
    expected = config() | {"title": "北方大学"}
    if asks_first:
        operator.press("Show the next runs")
    operator.press("Save", title="北方大学")
    assert config() == expected
    [run] = json.loads(oaihub("harvest", "--full", "--json").stdout)
    assert (run["unchanged"], run["deleted"]) == (2, 0)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (("--title", "Theirs"), {"title": "Ours"}),
        (("--set", "math"), {"sets": "physics"}),
        (("--format", "mods"), {"format": "oai_dc"}),
        (("--schedule", "0 4 * * *"), {"every": "daily", "time": "05:00"}),
        (("--url", "URL?theirs=1"), {"url": "URL?ours=1"}),
        (("--url", "URL?theirs=1"), {"username": "ours", "password": "meant for the old address"}),
        (("--password", "theirs"), {"password": "ours"}),
    ],
)
def test_a_field_that_both_changed_is_refused_and_what_was_typed_stays(
    operator, oaihub, repository, config, theirs, ours
):
    oaihub("source", "add", "north", repository.url, "--username", "u", "--password", "p")
    operator.open(SETTINGS)
    oaihub("source", "edit", "north", "--no-check", *(word.replace("URL", repository.url) for word in theirs))
    expected, ours = config(), {name: text.replace("URL", repository.url) for name, text in ours.items()}
    assert CONFLICT in operator.press("Save", 409, **ours)
    kept = operator.page.forms[0].fields
    assert all(kept[name].strip() == text for name, text in ours.items() if name != "password")
    assert config() == expected
    operator.open(SETTINGS)
    operator.press("Save", **ours | {"sets": ""})


def test_a_change_made_while_the_repository_is_being_asked_is_kept(operator, hub, repository):
    repository.put("oai:test:a", dc(title="A"), sets=["math"])
    operator.open(SETTINGS)
    repository.faults.append(lambda request, reply: hub.configure(sets=("physics",)))
    assert CONFLICT in operator.press("Save", 409, sets="math")
    assert hub.source.config.sets == ("physics",)


@pytest.mark.slow
@pytest.mark.parametrize("ours", ["", "theses_only = false"])
def test_rules_that_were_changed_meanwhile_are_not_replaced(operator, hub, ours):
    operator.open("sources/north/rules")
    hub.configure(rules="theses_only = true\n")
    operator.press("Try them", rules=ours)
    assert CONFLICT in operator.press("Save and apply", 409)
    assert operator.page.forms[0].fields["rules"].strip() == ours
    assert hub.source.config.rules == "theses_only = true\n"


def test_a_discipline_that_was_assigned_meanwhile_is_neither_replaced_nor_taken_back(operator, oaihub, hub, repository):
    repository.put("oai:test:a", dc(title="甲", type="博士论文", description="学科专业：星际航行学"))
    hub.harvest()
    operator.open("disciplines/names")
    oaihub("discipline", "map", "星际航行学", "0825", "--later")
    assert CONFLICT in operator.press("Assign", 409, other="0701")
    operator.open("disciplines/settled")
    oaihub("discipline", "map", "星际航行学", "0704", "--later")
    assert CONFLICT in operator.press("Take back", 409)
    assert "0704" in oaihub("discipline", "map", "--list").stdout
