"""What the operator has chosen on a page is what is used: sets, the source of a download, the page of a list."""

from urllib.parse import urljoin

import pytest

from oaipmh.web.operator import review_queues
from tests.support.repository import on, replacing
from tests.support.shelf import thesis


@pytest.fixture
def repository(repository):
    repository.sets |= {"math": "数学学院", "old theses": "旧论文"}
    repository.put("oai:test:a", thesis("矩阵论"), sets=["math"])
    repository.put("oai:test:b", thesis("雷达"), sets=["old theses"])
    return repository


def ticked(operator):
    return operator.page.xpath("//input[@name='set' and @checked]/@value")


def test_settings_lists_sets_by_name_and_keeps_a_spec_with_a_space_whole(operator, hub):
    operator.open("sources/north/settings")
    assert "旧论文" in operator.press("List the repository's sets", sets="old theses")
    assert (ticked(operator), hub.source.config.sets) == (["old theses"], ())
    operator.press("Save")
    hub.harvest()
    assert hub.titles() == {"oai:test:b": "雷达"}
    assert "数学学院" in operator.open("sources/north/settings")
    operator.press("Save", title="North")
    assert hub.source.config.sets == ("old theses",)
    operator.open("sources/north/settings")
    operator.press("Save", set=[])
    assert hub.source.config.sets == ()


def test_a_pasted_set_is_chosen_on_add_and_can_be_unticked(operator, repository):
    operator.open("add")
    url = f"{repository.url}?verb=ListRecords&set=old%20theses"
    assert "The address names the set 旧论文" in operator.press("Check it", url=url)
    assert ticked(operator) == ["old theses"]
    operator.press("Preview this choice", url=url, set=[])
    assert ticked(operator) == []
    assert "The whole repository" in operator.press("Add it and harvest", url=url, name="north")


def test_a_pasted_set_is_not_dropped_without_a_word_elsewhere(operator, oaihub, hub, repository):
    url = f"{repository.url}?set=math"
    operator.open("sources/north/settings")
    assert "names the set math" in operator.press("Save", 400, url=url)
    operator.press("Save", url=url, sets="math")
    assert hub.source.config.sets == ("math",)
    assert "source edit south --set math" in oaihub("source", "add", "south", url).stderr


def test_the_preview_uses_the_names_of_sets(operator, repository):
    repository.sets |= {"math": "基础数学", "old theses": "涉密学位论文"}
    operator.open("add")
    operator.press("Check it", url=repository.url)
    assert "Mathematics" in operator.press("Preview this choice", set=["math"])
    assert "雷达" not in operator.press("Preview this choice", set=["old theses"])
    repository.faults.append(on(replacing(b"<setSpec>old theses</setSpec>", b"")))
    shown = operator.press("Preview this choice", set=["old theses"])
    assert ("雷达" in shown, "Classified, to be withheld 1" in shown) == (False, True)


@pytest.mark.parametrize("label", ["Download, to send to the source", "CSV"])
def test_the_quality_report_is_downloaded_for_the_source_that_is_selected(operator, shelf, label):
    shelf.put({"north/1": thesis("雷达", date="很久以前"), "south/1": thesis("矩阵论", date="某年某月")})
    operator.open("quality?source=north")
    button = operator.page.xpath("//button[.=$label]", label=label)[0]
    form = next(button.iterancestors("form"))
    form.fields["source"] = "south"
    report = operator.client.get(urljoin(operator.path, button.get("formaction")), query_string=form.form_values()).text
    assert ("某年某月" in report, "很久以前" in report) == (True, False)


def test_deciding_the_last_entry_of_a_page_leads_to_the_page_before(operator, shelf, monkeypatch):
    monkeypatch.setattr(review_queues, "_NAMES_PER_PAGE", 1)
    names = ["星际航行学", "深海探宝学", "时光旅行学"]
    shelf.put({f"north/{number}": thesis(f"论文{number}", discipline=name) for number, name in enumerate(names)})
    operator.open("disciplines/names?page=3")
    shown = operator.press("Not a discipline")
    assert ("has been assigned" in shown, "Page 2" in shown, "No names to assign" in shown) == (True, True, False)
    for path in ("disciplines/names", "disciplines/", "disciplines/settled", "copies", "doubtful", "log"):
        assert operator.open(f"{path}?page=9") == operator.open(path)
