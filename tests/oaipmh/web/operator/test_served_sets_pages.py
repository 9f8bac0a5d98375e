import pytest

from oaipmh import served_sets
from tests.support.operator import words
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
    operator.press("Save", ticked_all_of="level:master")
    assert hub.of_set("custom:mine").listed() == ["-a", "b"]
    operator.open("sets/edit?set=mine")
    assert "There are no custom sets" in operator.press("Remove this set")
    log = operator.open("log")
    assert "In all of these sets: type:thesis level:doctoral → level:master" in log
    assert all(f"{action} a custom set custom:mine" in log for action in ("Added", "Changed", "Removed"))


def boxes(operator, field):
    """The setSpec of each box, by its label."""
    found = operator.page.xpath(f"//input[@name='{field}']")
    return {words(box.getparent()).removesuffix(box.get("value")).strip(): box.get("value") for box in found}


@pytest.mark.parametrize(
    ("language", "save", "thesis", "doctoral"),
    [("en", "Save", "Theses", "Doctoral theses"), ("zh", "保存", "学位论文", "博士学位论文")],
)
def test_sets_are_picked_by_their_names(operator, hub, language, save, thesis, doctoral):
    operator.client.environ_base["HTTP_ACCEPT_LANGUAGE"] = language
    operator.open("sets/edit")
    named = boxes(operator, "ticked_all_of")
    operator.press(save, name="mine", ticked_all_of=named[thesis], ticked_none_of=named[doctoral])
    assert hub.of_set("custom:mine").listed() == ["b"]
    operator.open("sets/edit?set=mine")
    assert operator.page.xpath("//details[@open]//input[@checked]/@value") == ["type:thesis", "level:doctoral"]
    assert "custom:mine" not in boxes(operator, "ticked_any_of").values()


def test_a_refused_form_keeps_its_ticks_and_a_set_that_is_not_listed_is_kept_as_text(operator, hub, oaihub):
    oaihub(
        "set", "add", "mine", "--any-of", "discipline:09:0901", "--any-of", "type:thesis", "--any-of", "level:master"
    )
    operator.open("sets/edit?set=mine")
    operator.press("Save", 400, ticked_all_of="level:doctoral", ticked_none_of="level:doctoral")
    assert len(operator.page.xpath("//input[@checked]")) == 4
    operator.press("Save", ticked_none_of=[])
    with hub.store.read() as connection:
        saved = served_sets.require(connection, "mine")
    assert (saved.all_of, saved.any_of) == (("level:doctoral",), ("discipline:09:0901", "type:thesis", "level:master"))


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
