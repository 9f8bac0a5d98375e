import json
import zipfile

import pytest

from metadata_formats import stored
from metadata_formats.grantors import local_entry
from oaipmh import accounts, universities
from oaipmh.errors import OaihubError
from oaipmh.ingest.run_recording import recorded_run, source_lock
from oaipmh.sources.status import status_of
from oaipmh.store import change_log, records, sources
from oaipmh.store.accounts import Account
from tests.support.provider import error_of, item, named, texts

LEEDS, TYPO = local_entry("University of Leeds").code, local_entry("University of Leedes").code


def put(provider, source="north", **grantors):
    return provider.put(
        *(item(name, f"论{name}", grantor=grantor) for name, grantor in grantors.items()), source=source
    )


def in_set(provider, code):
    return provider.of_set(f"institution:{code}").listed()


def set_names(provider):
    root = provider.ask("ListSets")
    return dict(zip(texts(root, "setSpec"), texts(root, "setName"), strict=True))


def rows(oaihub):
    return {row["name"]: row["theses"] for row in json.loads(oaihub("stats", "--json").stdout)["grantor"]}


def organisation(ror, name, *aliases, country="GB", **more):
    names = [{"value": name, "types": ["ror_display", "label"]}, *({"value": n, "types": ["alias"]} for n in aliases)]
    place = {"geonames_details": {"name": "Town", "country_code": country}}
    return {"id": f"https://ror.org/{ror}", "names": names, "types": ["education"], "locations": [place], **more}


def load_ror(oaihub, tmp_path, *organisations):
    (tmp_path / "ror.json").write_text(json.dumps(organisations), encoding="utf-8")
    return oaihub("university", "load-ror", tmp_path / "ror.json")


def test_a_university_has_one_set_and_one_row(provider, oaihub):
    put(
        provider,
        a="北京大學",
        b="Peking University",
        c="The University of Leeds",
        d="university of leeds",
        e="中国地质大学",
    )
    assert (in_set(provider, "10001"), in_set(provider, LEEDS)) == (["a", "b"], ["c", "d"])
    assert set_names(provider)["institution:10001"] == "北京大学 / Peking University"
    assert rows(oaihub) == {"北京大学": 2, "The University of Leeds": 2, "中国地质大学": 1}
    assert json.loads(oaihub("stats", "--university", "北京大學", "--json").stdout)["theses"] == 2


def test_theses_that_name_no_grantor_get_the_university_of_their_source(provider, oaihub):
    put(provider, a=None, b="清华大学", c="计算机学院", d="中国地质大学")
    provider.put(item("article", type="Article"))
    oaihub("source", "edit", "north", "--university", "中国地质大学(武汉)")
    assert (sorted(in_set(provider, "10491")), in_set(provider, "10003")) == (["a", "c", "d"], ["b"])
    assert provider.listed()[:2] == ["b", "article"], "these two have not moved"
    with provider.store.read() as connection:
        (grantor,) = stored.decode(records.by_identifier(connection, named("a")).content).all("grantor")
    assert (grantor.value, grantor.basis) == ("中国地质大学（武汉）", "the source's university")
    oaihub("source", "edit", "north", "--university", "")
    assert sorted(in_set(provider, "10491")) == ["-a", "-c", "-d"]


def test_a_first_harvest_writes_each_record_once_with_the_names_of_the_store(provider, oaihub):
    provider.put()
    oaihub("source", "edit", "north", "--university", "10003")
    oaihub("university", "edit", "10001", "--also", "Beijing University")
    run = put(provider, a=None, b="Beijing University")
    assert (run.added, run.updated) == (2, 0)
    assert (in_set(provider, "10003"), in_set(provider, "10001")) == (["a"], ["b"])
    assert [spec for spec in set_names(provider) if "local-" in spec] == []
    assert "2 unchanged" in oaihub("reprocess").output


def test_a_merge_moves_theses_sources_members_and_custom_sets(database, provider, oaihub):
    put(provider, a="University of Leeds", b="University of Leedes", c=None)
    oaihub("source", "edit", "north", "--university", TYPO)
    oaihub("set", "add", "mine", "--any-of", f"institution:{TYPO}")
    accounts.set_password(provider.store, "a long enough password")
    accounts.add(provider.store, Account("li", TYPO), "a long enough password")
    assert "University of Leedes" in oaihub("university", "review").stdout
    oaihub("university", "merge", TYPO, "University of Leeds")
    assert (sorted(in_set(provider, LEEDS)), sorted(in_set(provider, TYPO))) == (["a", "b", "c"], ["-b", "-c"])
    assert sorted(provider.of_set("custom:mine").listed()) == ["a", "b", "c"]
    with provider.store.read() as connection:
        assert sources.require(connection, "north").config.university == LEEDS
        assert "universities merged" in [entry.action for entry in change_log.latest(connection, 0, 9)]
    assert LEEDS in oaihub("account", "list").stdout
    assert not oaihub("university", "review").stdout
    oaihub("university", "merge", "--undo", TYPO)
    assert sorted(in_set(provider, TYPO)) == ["b", "c"]
    assert sorted(provider.of_set("custom:mine").listed()) == ["-a", "b", "c"]
    assert TYPO in oaihub("account", "list").stdout


def test_a_faculty_that_may_be_an_independent_college_waits_for_review(provider, oaihub):
    put(provider, a="暨南大学理工学院", b="暨南大学工商学院", c="暨南大学工商学院外语系")
    waiting = json.loads(oaihub("university", "review", "--json").stdout)["ambiguous"]
    assert [each["candidates"] for each in waiting] == [["10559"]] * 3
    assert "暨南大学" not in rows(oaihub)
    oaihub("university", "edit", "10559", "--also", "暨南大学理工学院")
    oaihub("university", "add", "暨南大学工商学院")
    assert rows(oaihub) == {"暨南大学": 1, "暨南大学工商学院": 2}
    assert json.loads(oaihub("university", "review", "--json").stdout)["ambiguous"] == []


def test_undoing_a_merge_moves_back_only_what_it_moved_and_is_still_there(provider, oaihub):
    for name, code in (("north", "10001"), ("south", "10001"), ("west", "10003")):
        put(provider, name, a=None)
        oaihub("source", "edit", name, "--university", code)
    oaihub("university", "merge", "10001", "10003")
    oaihub("university", "merge", "10003", "10002")
    oaihub("source", "edit", "south", "--university", "10004")
    oaihub("university", "merge", "--undo", "10001")
    oaihub("university", "merge", "--undo", "10003")
    with provider.store.read() as connection:
        owners = {source.name: source.config.university for source in sources.all_sources(connection)}
    assert owners == {"north": "10001", "south": "10004", "west": "10003"}


def test_an_official_code_stays_whichever_way_a_merge_is_given(provider, oaihub):
    put(provider, a="Beijing University")
    oaihub("university", "merge", "10001", "Beijing University")
    assert in_set(provider, "10001") == ["a"]
    assert "already" in oaihub("university", "merge", "10001", "Beijing University", status=2).output


def test_a_merge_during_a_harvest_is_applied_when_it_ends(provider):
    put(provider, a="University of Leeds", b="University of Leedes")
    with source_lock(provider.store, "north") as source, recorded_run(provider.store, source, "harvest") as intake:
        universities.merge(provider.store, TYPO, LEEDS)
        assert universities.update_records(provider.store) == ([], ["north"])
        intake.take([item("c", "论丙", grantor="University of Leedes")])
    assert sorted(in_set(provider, LEEDS)) == ["a", "b", "c"]


def test_operators_add_and_rename(provider, oaihub):
    put(provider, a="東川大學", b="Dongchuan University", c="中国地质大学")
    oaihub("university", "add", "东川大学", "--english", "Dongchuan University", "--code", "19999")
    oaihub("university", "edit", "19999", "--name", "东川科技大学")
    oaihub("university", "edit", "10491", "--also", "中国地质大学")
    put(provider, d="东川大学物理系")
    assert rows(oaihub) == {"东川科技大学": 3, "中国地质大学（武汉）": 1}
    oaihub("university", "edit", "10491", "--not", "中国地质大学")
    assert in_set(provider, "10491") == ["-c"]
    for arguments, cause in (
        (("university", "add", "Peking University"), "already means 北京大学"),
        (("university", "add", "西川大学", "--code", "10001"), "already means 北京大学"),
        (("university", "add", "西川大学", "--ror", "x"), "no ROR id"),
        (("university", "edit", "10003", "--also", "北京大學"), "already means 北京大学"),
        (("source", "edit", "north", "--university", "中国地质大学"), "11415"),
        (("source", "edit", "north", "--university", "99999"), "no university"),
    ):
        assert cause in oaihub(*arguments, status=2).output


def test_a_withheld_thesis_does_not_make_its_university_public(provider, oaihub):
    provider.put(item("a", grantor="Hushed University", securityClassification="机密"))
    put(provider, b="Quiet University", c="北京大学")
    oaihub("suppress", named("b"))
    oaihub("university", "merge", "Hushed University", "10001")
    assert rows(oaihub) == {"北京大学": 1}
    provider.put(item("d", "论丁", grantor="Silent University", securityClassification="机密"))
    silent, quiet = local_entry("Silent University").code, local_entry("Quiet University").code
    assert f"institution:{silent}" not in set_names(provider)
    assert error_of(provider.ask("ListRecords", metadataPrefix="oai_dc", set=f"institution:{silent}"))
    assert [provider.client.get(f"/universities/{code}").status_code for code in (silent, quiet)] == [404, 404]
    for path in ("/universities", "/universities/10001", "/oai?verb=ListSets", "/harvesters", "/search"):
        page = provider.client.get(path)
        assert page.status_code == 200
        assert not [word for word in ("Hushed", "Quiet", "Silent") if word in page.text], path
    oaihub("purge", named("d"))
    assert not oaihub("university", "list", "Silent").stdout


def test_loading_ror_gives_local_entries_their_ids(database, provider, oaihub, tmp_path):
    put(provider, a="University of Leeds", b="Leeds University", c="Trinity College", d="Dongchuan Normal", e=None)
    oaihub("source", "edit", "north", "--university", "University of Leeds")
    dump = (
        organisation("024mrxd33", "University of Leeds", "Leeds University"),
        organisation("0aaaaaa11", "Trinity College"),
        organisation("0bbbbbb22", "Trinity College", country="US"),
        organisation("0cccccc33", "北京服装学院", "Dongchuan Normal", country="CN"),
        organisation(
            "0dddddd44", "Old Leeds", status="withdrawn", relationships=[{"type": "successor", "id": "024mrxd33"}]
        ),
    )
    load_ror(oaihub, tmp_path, *dump)
    assert (sorted(in_set(provider, "024mrxd33")), sorted(in_set(provider, LEEDS))) == (["a", "b", "e"], ["-a", "-e"])
    assert in_set(provider, "10012") == ["d"]
    assert [spec for spec in texts(provider.record("c"), "setSpec") if "institution" in spec] == []
    assert "024mrxd33" in oaihub("university", "show", "Old Leeds").stdout
    oaihub("university", "edit", "024mrxd33", "--name", "Leeds")
    before = provider.listed()
    load_ror(oaihub, tmp_path, *dump)
    assert (provider.listed(), set_names(provider)["institution:024mrxd33"]) == (before, "Leeds")


def test_the_real_dump_loads_from_its_zip_and_leaves_shared_names_ambiguous(provider, oaihub, shared, tmp_path):
    with zipfile.ZipFile(tmp_path / "ror.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("v1-ror-data.json", '[{"id": "https://ror.org/02v51f717", "name": "Schema 1"}]')
        archive.write(shared / "real/files/ror-sample.json", "v1-ror-data_schema_v2.json")
    assert "49 organisations" in oaihub("university", "load-ror", tmp_path / "ror.zip").stdout
    put(provider, a="Universiteit Gent", b="Ghent University, Ghent", c="Chekiang University")
    put(provider, d="China University of Geosciences", e="UT", f="Qinzhou University")
    expected = {"Ghent University": 2, "浙江大学": 1, "北部湾大学": 1, "China University of Geosciences": 1, "UT": 1}
    assert rows(oaihub) == expected
    assert [row["code"] for row in json.loads(oaihub("stats", "--json").stdout)["grantor"]].count(None) == 2


@pytest.mark.parametrize("content", ["", "id,name", '{"items": []}', '[{"id": "0aaaaaa11", "name": "Schema 1"}]', "[{"])
def test_a_file_that_is_no_dump_is_refused(ready_store, oaihub, tmp_path, content):
    (tmp_path / "ror.json").write_text(content)
    assert "not a whole dump of ROR" in oaihub("university", "load-ror", tmp_path / "ror.json", status=2).output


def test_a_backup_carries_the_list(provider, oaihub, tmp_path):
    put(provider, a="University of Leedes", b="University of Leeds", c="University of Leeds Trinity")
    oaihub("source", "edit", "north", "--university", "10001", "--contact", "Ms Li")
    oaihub("university", "merge", TYPO, LEEDS)
    oaihub("university", "review", "--different", "University of Leeds Trinity", LEEDS)
    oaihub("verify")
    oaihub("backup", tmp_path / "backup")
    elsewhere = ("--home", tmp_path / "restored")
    oaihub("restore", tmp_path / "backup", *elsewhere)
    for command in (("university", "show", TYPO), ("university", "review"), ("source", "export"), ("stats",)):
        assert oaihub(*command, *elsewhere).stdout == oaihub(*command).stdout


def test_a_sheet_is_imported_for_a_university_and_again_without_a_change(provider, oaihub, tmp_path):
    sheet = tmp_path / "theses.csv"
    sheet.write_text("题名,作者,导师,学位授予单位\n论纽结,张三,李四,\n论链环,王五,李四,清華大學\n", encoding="utf-8")
    assert "belongs to 北京大学" in oaihub("import", sheet, "--source", "files", "--university", "北大").stderr
    assert rows(oaihub) == {"北京大学": 1, "清华大学": 1}
    assert "2 unchanged" in oaihub("import", sheet, "--source", "files", "--dry-run").output
    assert "2 unchanged" in oaihub("import", sheet, "--source", "files").output


def test_an_update_that_fails_is_shown_as_due_and_the_next_run_finishes_it(provider, oaihub, monkeypatch):
    def fail(*_arguments):
        raise OaihubError("the disk is full")

    put(provider, a="University of Leeds", b="University of Leedes")
    with monkeypatch.context() as patch:
        patch.setattr(records, "publish", fail)
        oaihub("university", "merge", TYPO, LEEDS, status=1)
    assert [status.reprocess_due for status in status_of(provider.store)] == [True]
    provider.put()
    assert in_set(provider, LEEDS) == ["a", "b"]
    assert [status.reprocess_due for status in status_of(provider.store)] == [False]
