import pytest

from tests.support.repository import Reply, on
from tests.support.shelf import full, thesis

RADAR = "雷达目标识别研究"
CONFIRM = "Yes, they are different theses"


@pytest.mark.usefixtures("database")
def test_a_doubtful_record_is_listed_released_and_logged(operator, shelf):
    shelf.put({"north/1": thesis(RADAR, rights="暂缓公开"), "north/2": thesis("图像识别", rights="暂缓公开")})
    assert "Doubtful records, withheld until you release them: 2." in operator.open("")
    assert f"{RADAR} {full('north/1')} Rights 暂缓公开" in operator.open("doubtful")
    assert "Records that are served again: 1." in operator.press("Release this record")
    assert "No record is doubtful" in operator.press("Release for this source, now and later")
    shelf.put({"north/3": thesis("语音识别", rights="暂缓公开")})
    assert sorted(shelf.find()) == ["north/1", "north/2", "north/3"]
    operator.open("released")
    assert "Records that are withheld again: 2." in operator.press("Take back")
    assert shelf.find() == ["north/1"]
    log = operator.open("log")
    assert f"Released a doubtful record {full('north/1')}" in log
    assert "Released a wording for a source north · 暂缓公开" in log
    assert "存疑记录" in operator.open("doubtful?lang=zh")


def test_a_release_by_command_is_in_the_log(operator, shelf, oaihub):
    shelf.put({"north/1": thesis(RADAR, rights="暂缓公开")})
    oaihub("release", full("north/1"))
    assert f"on the server Released a doubtful record {full('north/1')}" in operator.open("log")


def test_a_page_that_was_opened_earlier_cannot_release_what_is_classified_now(operator, shelf):
    shelf.put({"north/1": thesis(RADAR, rights="暂缓公开")})
    operator.open("doubtful")
    shelf.put({"north/1": thesis(RADAR, rights="密级：机密")})
    assert "cannot be released" in operator.press("Release this record", 400)
    assert shelf.find() == []


def test_a_run_says_why_a_record_is_withheld(operator, oaihub, tmp_path):
    (sheet := tmp_path / "theses.csv").write_text("题名,备注\n矩阵论,暂缓公开\n", encoding="utf-8")
    oaihub("import", sheet, "--source", "school")
    assert "A record is withheld, since it may be classified." in operator.open("sources/school/")


def test_an_earlier_page_does_not_release_a_reason_that_it_did_not_show(operator, shelf):
    shelf.put({"north/1": thesis(RADAR, rights="暂缓公开")})
    operator.open("doubtful")
    shelf.put({"north/1": thesis(RADAR, rights="全文保密")})
    assert "has changed since" in operator.press("Release this record", 409)
    assert shelf.find() == []


def test_a_decision_that_withholds_a_copy_is_shown_before_it_is_overturned(operator, oaihub, shelf):
    shelf.put({"south/1": thesis(RADAR), "north/1": thesis(RADAR, rights="密级：机密")})
    operator.open("doubtful?show=copies")
    oaihub("duplicates", "--same", full("north/1"), full("south/1"))
    operator.press("Different theses")
    operator.press(CONFIRM, 409)
    assert "Decided: the same thesis" in operator.open("doubtful?show=copies")
    operator.press("Different theses")
    assert "No copy is withheld" in operator.press(CONFIRM)


def test_a_sure_copy_of_a_classified_thesis_is_listed_without_its_title(operator, shelf):
    shelf.put({"south/1": thesis(RADAR), "north/1": thesis(RADAR, rights="密级：机密")})
    page = operator.open("doubtful?show=copies")
    assert f"{full('south/1')} A copy of: Classified {full('north/1')}" in page
    assert (RADAR in page, "Release this record" in page) == (False, False)


@pytest.mark.usefixtures("database")
def test_a_decision_about_a_classified_pair_is_confirmed_first_and_can_be_taken_back_there(operator, shelf):
    shelf.put({"south/1": thesis(RADAR), "north/1": thesis(RADAR, rights="密级：机密")})
    operator.open("doubtful?show=copies")
    assert RADAR not in operator.press("Different theses")
    shelf.put({})
    assert shelf.find() == []
    assert f"{full('south/1')} Not a copy of the withheld record: {full('north/1')}" in operator.press(CONFIRM)
    shelf.put({})
    assert shelf.find() == ["south/1"]
    assert f"{full('south/1')} A copy of: Classified" in operator.press("Take back")
    assert shelf.find() == []


def test_a_record_is_shown_before_it_is_suppressed_unless_it_is_withheld(operator, shelf):
    shelf.put({"north/1": thesis("图像识别", "李娜"), "north/2": thesis(RADAR, rights="密级：机密")})
    assert "Suppress this record" not in operator.open("suppressed")
    assert "图像识别 李娜" in operator.open(f"suppressed?identifier={full('north/1')}")
    assert RADAR not in operator.open(f"suppressed?identifier={full('north/2')}")


def test_suppressing_names_the_copies_unless_one_record_only_is_hidden(operator, shelf):
    shelf.put({"north/1": thesis(RADAR), "south/1": thesis(RADAR)})
    operator.open(f"suppressed?identifier={full('north/1')}")
    page = operator.press("Suppress this record")
    assert f"Withheld with it, as a copy: {full('south/1')}" in page
    assert "Records that are served again: 2." in operator.press("Restore")
    operator.open(f"suppressed?identifier={full('north/1')}")
    operator.press("Suppress this record", only="1")
    shelf.put({})
    assert shelf.find() == ["south/1"]


def test_records_of_unknown_sets_are_explained_and_released(operator, north):
    north.repository.fill(2, ["s1"])
    north.repository.faults.append(on(Reply(status=500), "ListSets"))
    north.add()
    north.harvest()
    assert "所在的集合可能是涉密集合" in operator.open("doubtful?lang=zh")
    assert "ListSets fails" in operator.open("doubtful?lang=en")
    operator.press("Release for this source, now and later")
    assert len(north.titles()) == 2
