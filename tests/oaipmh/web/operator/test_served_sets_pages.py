import pytest

from oaipmh import served_sets
from tests.support.provider import Provider, item


@pytest.fixture
def hub(home, store):
    started = Provider(home)
    started.put(item("a", degreeLevel="博士"), item("b", "配体", degreeLevel="硕士"), item("c", "湍流", type="Article"))
    yield started
    started.store.close()


def test_a_set_is_added_changed_and_removed_and_each_step_is_logged(operator, hub):
    operator.open("sets/edit")
    assert "there is no set 'level:phd'" in operator.press("Save", 400, name="mine", all_of="level:phd")
    shown = operator.press("Save", title="<b>博士</b>", all_of="type:thesis\r\nlevel:doctoral")
    assert "<b>博士</b> Records: 1 http://localhost/oai/sets/custom:mine" in shown
    operator.open("sets/edit?set=mine")
    operator.press("Save", all_of="level:master")
    assert hub.of_set("custom:mine").listed() == ["-a", "b"]
    operator.open("sets/edit?set=mine")
    assert "There are no custom sets" in operator.press("Remove this set")
    log = operator.open("log")
    assert "In all of these sets: type:thesis level:doctoral → level:master" in log
    assert all(f"{action} a custom set custom:mine" in log for action in ("Added", "Changed", "Removed"))


def test_an_old_form_does_not_undo_what_someone_else_has_changed(operator, hub, oaihub):
    oaihub("set", "add", "mine", "--all-of", "level:doctoral")
    operator.open("sets/edit?set=mine")
    oaihub("set", "edit", "mine", "--all-of", "level:master")
    operator.press("Save", title="Mine")
    with hub.store.read() as connection:
        assert served_sets.require(connection, "mine")[:3] == ("mine", "Mine", ("level:master",))


def test_the_hub_is_told_to_serve_theses_only(operator, hub):
    operator.open("sets")
    assert "stored but not served: 1" in operator.press("Serve theses only")
    assert hub.listed() == ["a", "b", "-c"]
    assert "Not served: not theses" in operator.open("sources/north/")
    operator.open("sets")
    operator.press("Serve all records")
    assert hub.listed() == ["a", "b", "c"]
