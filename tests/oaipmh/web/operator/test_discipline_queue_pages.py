from oaipmh.discipline_queue import decisions, entries
from tests.support.shelf import full, thesis

CONFLICT = "Someone else has changed this"


def test_a_group_is_placed_and_taken_back_but_not_from_a_stale_page(operator, shelf):
    shelf.put({f"north/{name}": thesis(name, name, discipline="星际航行学") for name in ("甲", "乙")})
    assert "星际航行学 Theses: 2 Programme or department · north 甲 乙" in operator.open("disciplines/")
    assert "type its code" in operator.press("Assign", 400, other="nonsense")
    operator.open("disciplines/")
    shown = operator.press("Assign", other="0825 航空宇航科学与技术")
    assert ("Theses changed: 2" in shown, "No theses to place" in shown) == (True, True)
    assert "Decided on a discipline 星际航行学 · north Discipline: – → 0825" in operator.open("log")
    operator.open("disciplines/decisions")
    assert "No decisions yet" in operator.press("Take back")

    operator.open("disciplines/")
    [entry] = entries.page(shelf.store).groups
    decisions.decide(shelf.store, entry.group, "0704")
    assert CONFLICT in operator.press("Not one discipline", 409)
    operator.open("disciplines/decisions")
    decisions.undo(shelf.store, entry.group)
    decisions.decide(shelf.store, entry.group, "0702")
    assert CONFLICT in operator.press("Take back", 409)
    assert [decision.code for decision in decisions.list_decisions(shelf.store)] == ["0702"]


def test_the_queue_is_paged_and_shows_no_withheld_title_even_before_it_catches_up(operator, shelf):
    shelf.put({f"north/{number}": thesis(f"Qx{number}.", f"Zed{number}") for number in range(22)})
    assert operator.open("disciplines/").count("Single thesis") == 20
    assert operator.open("disciplines/?page=2&lang=zh").count("单篇论文") == 2
    shelf.suppress("north/3")
    names = [entry.name for entry in entries.page(shelf.store).groups]
    assert (len(names), "Qx3." in names) == (21, False)


def test_an_inferred_discipline_is_corrected_from_the_records_page(operator, shelf):
    shelf.put({"north/1": thesis("Qx", subject="Nuclear Physics")})
    operator.open(f"/record?id={full('north/1')}")
    [address] = operator.page.xpath("//a[.='Correct the discipline']/@href")
    assert "Physics Inferred by oaihub" in operator.open(f"/{address.lstrip('./')}")
    assert "Chemistry Decided by an operator" in operator.press("Assign", other="化学")
    assert "Inferred by oaihub" in operator.press("Take back")
    assert "neither a group" in operator.open("disciplines/thesis?identifier=nothing", 400)
