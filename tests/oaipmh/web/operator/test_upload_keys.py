"""The upload page's key and preview, and what the public sees of a row's key."""

import io
from urllib.parse import quote

import pytest

from oaipmh.search.indexer import catch_up
from tests.oaipmh.imports.rosters import BRIDGES, CREEP, HEAT, NUMBERED, PLAIN, THESES, first_with, sheet
from tests.support.commands import invoke
from tests.support.sheets import as_text, counts, lines_of, save


def upload(rows):
    return io.BytesIO(as_text(rows).encode()), "论文.csv"


def exported(oaihub):
    return {
        line["source_identifier"]: line for line in lines_of(oaihub("export", "--to", "jsonl")) if not line["deleted"]
    }


def test_the_upload_page_chooses_the_key_and_names_the_changes(operator, oaihub):
    theses = [thesis | {"架位": f"A{number}", "密级": "公开"} for number, thesis in enumerate(THESES)]
    first = sheet(f"{PLAIN} 架位 密级", *theses)
    operator.open("upload")
    operator.press("Preview", file=upload(first), name="school")
    assert "架位" in operator.page.xpath("//datalist[@id='columns']/option/@value")
    assert "架位 Key column" in operator.press("Preview", file=upload(first), key="架位")
    operator.press("Import it", file=upload(first))
    assert set(exported(oaihub)) == {"A0", "A1", "A2"}

    new = {"架位": "A3", "题名": "量子点的发光机理", "作者": "吴九"}
    later = sheet(f"{PLAIN} 架位 密级", theses[0] | {"题名": "全新的题目"}, theses[1] | {"密级": "机密"}, new)
    operator.open("upload")
    shown = operator.press("Preview", file=upload(later), name="school", replace="1")
    added, changed, deleted = shown.split("To be ")[1:]
    assert (new["题名"] in added, f"全新的题目 Previous title: {HEAT}" in changed, BRIDGES in deleted) == (
        True,
        True,
        True,
    )
    assert ("A withheld record" in changed, CREEP in shown) == (True, False)


def test_a_key_column_that_the_upload_lacks_is_refused_by_name(operator):
    operator.open("upload")
    assert "'架位'" in operator.press("Preview", 400, file=upload(sheet(PLAIN)), name="school", key="架位")


@pytest.mark.parametrize("declared", ["学号", ""])
def test_nothing_public_reveals_a_student_number(oaihub, client, store, tmp_path, declared):
    path, number = save(tmp_path / "theses.csv", sheet(NUMBERED)), THESES[0]["学号"]
    rules = save(tmp_path / "rules.toml", f'key = "{declared}"' if declared else "theses_only = true")
    oaihub("import", path, "--source", "school", "--rules", rules)
    catch_up(store)
    line = exported(oaihub)[number]
    identifier = quote(line["identifier"])
    paths = [f"/record?id={identifier}", "/search?q=热核", "/", "/oai?verb=ListIdentifiers&metadataPrefix=oai_dc"]
    paths += [
        f"/oai?verb=GetRecord&identifier={identifier}&metadataPrefix={each}" for each in ("oai_dc", "thesis", "ccfc")
    ]
    for response in map(client.get, paths):
        assert (response.status_code, number in response.text, "<error" in response.text) == (200, False, False)
    assert line["problems"] == []
    assert HEAT not in client.get(f"/search?q={number}").text
    assert client.get(f"/record?id=oai:oaihub.local:school/{number}").status_code == 404

    # Nobody can work the identifier out by importing each number into a store of their own.
    invoke(tmp_path / "guess", "import", path, "--source", "school", "--rules", rules)
    guessed = {each["identifier"] for each in lines_of(invoke(tmp_path / "guess", "export", "--to", "jsonl"))}
    assert line["identifier"] not in guessed


def test_an_identifier_outlasts_a_restore_and_a_new_repository_id(oaihub, tmp_path):
    oaihub("import", save(tmp_path / "theses.csv", sheet(NUMBERED)), "--source", "school")
    before = {
        key: line["identifier"].replace("oaihub.local", "theses.example.edu") for key, line in exported(oaihub).items()
    }
    oaihub("backup", tmp_path / "store.backup")

    def restored(*arguments):
        return invoke(tmp_path / "restored", *arguments)

    restored("restore", tmp_path / "store.backup")
    restored("change-id", "theses.example.edu")
    corrected = save(tmp_path / "theses.csv", sheet(NUMBERED, *first_with(题名="新的题目")))
    assert counts(restored("import", corrected, "--source", "school", "--json")) == {"updated": 1, "unchanged": 2}
    assert {key: line["identifier"] for key, line in exported(restored).items()} == before


def test_the_upload_page_takes_the_encoding_of_an_unclear_file(operator):
    operator.open("upload")
    file = io.BytesIO("title,year\nWpływ,2019\n".encode("cp1250")), "list.csv"
    assert "Wpływ" in operator.press("Preview", file=file, name="school", encoding="cp1250")
