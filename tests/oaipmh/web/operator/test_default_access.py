import json

from oaipmh.sources.status import status_of

SHEET = "Title,Author,Degree,Access\nOn knots,Jane Doe,PhD,\nOn braids,Ann Roe,PhD,Campus only\n"


def open_titles(oaihub):
    lines = oaihub("export", "--to", "jsonl", "--set", "access:open").stdout.splitlines()
    return [s["value"] for line in lines for s in json.loads(line)["statements"] if s["term"] == "title"]


def test_a_source_declares_the_status_of_its_silent_records(oaihub, operator, store, tmp_path):
    (sheet := tmp_path / "theses.csv").write_text(SHEET)
    oaihub("import", "--source", "north", str(sheet))
    assert open_titles(oaihub) == []
    assert "Choose from: open," in oaihub("source", "edit", "north", "--default-access", "free", status=2).stderr

    assert "oaihub reprocess north" in oaihub("source", "edit", "north", "--default-access", "open").stderr
    oaihub("reprocess", "north")
    assert open_titles(oaihub) == ["On knots"]

    operator.open("sources/north/settings")
    assert operator.page.xpath("//select[@name='default_access']/option[@selected]/@value") == ["open"]
    operator.press("Save", default_access="")
    assert status_of(store, ["north"])[0].reprocess_due
    oaihub("reprocess", "north")
    assert open_titles(oaihub) == []
