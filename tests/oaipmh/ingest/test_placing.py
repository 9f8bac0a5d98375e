"""Disciplines that are inferred when a run ends, and the amendments that hold them."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import etree

from harvester.responses import read_record
from metadata_formats.amendments import SET
from oaipmh import corrections
from oaipmh.corrections.edits import Edit
from oaipmh.ingest.commit import Intake
from oaipmh.ingest.placing import measure_accuracy
from oaipmh.ingest.run_recording import source_lock
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.store import open_theses, runs, sources
from tests.support.commands import ROOT, invoke
from tests.support.provider import deletion, item, named
from tests.support.repository import dc
from tests.support.sheets import lines_of, save

CHEMISTRY = "Enantioselective synthesis of chiral ligands for palladium catalysis of aryl halides"
ASTRONOMY = "Supernova remnants, pulsars and the interstellar medium of dwarf galaxies"
#: It needs an advisor or a collection to be placed.
VAGUE = "Three essays on ligands"
OFF = {"OAIHUB_DISCIPLINES__INFER": "false"}
BOTH = pytest.mark.usefixtures("database")


def disciplines(oaihub):
    """By title, each discipline's code, and its basis if it is inferred."""
    return disciplines_in(oaihub("export", "--to", "jsonl"))


def disciplines_in(result):
    return {
        line["statements"][0]["value"]: [
            (statement.get("code"), basis if (basis := statement.get("basis", "")).startswith("inferred") else None)
            for statement in line["statements"]
            if statement["term"] == "discipline"
        ]
        for line in lines_of(result)
        if not line["deleted"]
    }


def codes(oaihub, title):
    """An inferred code is followed by a question mark."""
    return [f"{code}?" if basis else code for code, basis in disciplines(oaihub)[title]]


def pupils(**terms):
    """Theses of one advisor, whose titles say nothing."""
    return [
        item(f"p{number}", f"Report {'ABCDEFGH'[number] * 4}", creator=f"Pupil, {number}", advisor="Rao, Ida", **terms)
        for number in range(6)
    ]


def thesis_dc(title, **fields):
    return dc(title=title, type="Doctoral thesis", **fields)


def sheet(tmp_path, *titles):
    rows = [[title, f"Author, {number}", "Ph.D."] for number, title in enumerate(titles)]
    return save(tmp_path / "theses.csv", [["title", "creator", "degree"], *rows])


@BOTH
def test_a_harvest_places_its_theses_and_later_runs_move_no_datestamp(north, oaihub, clock):
    north.repository.put("a", thesis_dc(CHEMISTRY))
    north.repository.put("b", thesis_dc(VAGUE))
    north.add()
    assert north.harvest()["inferred"] == 1
    before = north.served()
    [(code, basis)] = disciplines(oaihub)[CHEMISTRY]
    assert (code, codes(oaihub, VAGUE)) == ("0703", [])
    assert basis.startswith("inferred from word “")
    assert len(lines_of(oaihub("export", "--to", "jsonl", "--set", "discipline:07:0703"))) == 1

    clock.now += 86400
    assert north.harvest()["inferred"] == 0
    north.repository.put("a", thesis_dc(CHEMISTRY).replace("<dc:title>", "\n<dc:title>"))
    assert north.harvest()["updated"] == 0
    assert "2 unchanged, 1 with an inferred discipline" in oaihub("reprocess").stdout
    north.repository.put("c", thesis_dc(ASTRONOMY))
    north.harvest()
    assert north.served()[:2] == before
    assert codes(oaihub, ASTRONOMY) == ["0704?"]
    oaihub("verify")


def test_import_and_convert_infer_alike_and_a_dry_run_sees_no_change(store, oaihub, tmp_path):
    path = sheet(tmp_path, CHEMISTRY, VAGUE)
    for env in None, OFF:
        assert ("may infer" in oaihub("import", path, "--source", "north", "--dry-run", env=env).stdout) == (not env)
    assert "2 added, 1 with an inferred discipline" in oaihub("import", path, "--source", "north").stdout
    assert disciplines_in(oaihub("convert", path, "--to", "jsonl")) == disciplines(oaihub)
    assert disciplines_in(oaihub("convert", path, "--to", "jsonl", env=OFF)) == {CHEMISTRY: [], VAGUE: []}
    rules = save(tmp_path / "rules.toml", "# No rule.\n")
    foretold = oaihub("import", path, "--source", "north", "--rules", rules, "--dry-run", "--json").stdout
    assert json.loads(foretold)[0]["updated"] == 0


def test_a_row_that_gains_another_discipline_than_the_inferred_one_is_still_the_same_thesis(store, oaihub, tmp_path):
    headings = ["title", "creator", "degree", "discipline"]
    for title, discipline in (CHEMISTRY, ""), (CHEMISTRY.replace("halides", "halide"), "药学"):
        path = save(tmp_path / "theses.csv", [headings, [title, "Roe, Al", "Ph.D.", discipline]])
        oaihub("import", path, "--source", "north")
    assert disciplines(oaihub) == {title: [("1007", None)]}


def test_a_thesis_is_placed_by_its_advisor_whose_name_leaves_the_basis_with_the_record(provider, oaihub):
    provider.put(*pupils(discipline="化学"), item("a", VAGUE, advisor="Rao, Ida"))
    [(code, basis)] = disciplines(oaihub)[VAGUE]
    assert code == "0703"
    assert "advisor “Rao, Ida”" in basis

    provider.put(item("a", CHEMISTRY))
    [(code, basis)] = disciplines(oaihub)[CHEMISTRY]
    assert code == "0703"
    assert "word “" in basis
    assert "Rao" not in basis


def test_a_collection_places_a_thesis_and_is_named_in_the_basis(north, oaihub):
    north.repository.sets["c7"] = "Building Seven"
    for number in range(40):
        north.repository.put(f"a{number}", thesis_dc(f"{ASTRONOMY} {number}"), sets=["c7"])
        north.repository.put(f"c{number}", thesis_dc(f"{CHEMISTRY} {number}"), sets=["c8"])
    north.repository.put("vague", thesis_dc("Three essays on stars"), sets=["c7"])
    north.add()
    north.harvest()
    [(code, basis)] = disciplines(oaihub)["Three essays on stars"]
    assert code == "0704"
    assert "collection “Building Seven”" in basis


def test_an_inferred_discipline_gives_way_to_a_stated_one_a_default_and_an_override(provider, oaihub, tmp_path):
    provider.put(item("a", CHEMISTRY), item("b", ASTRONOMY, discipline="Programme 7"))
    assert (codes(oaihub, CHEMISTRY), codes(oaihub, ASTRONOMY)) == (["0703?"], [None, "0704?"])
    provider.put(item("a", CHEMISTRY, discipline="药学"))
    assert codes(oaihub, CHEMISTRY) == ["1007"]
    provider.put(item("a", CHEMISTRY, discipline="文学"))
    assert not any(code.startswith("07") for code in codes(oaihub, CHEMISTRY))

    oaihub("discipline", "map", "Programme 7", "unclassified")
    oaihub("reprocess")
    assert "0704?" not in codes(oaihub, ASTRONOMY)

    provider.put(item("a", CHEMISTRY))
    assert codes(oaihub, CHEMISTRY) == ["0703?"]
    rules = save(tmp_path / "rules.toml", '[[rule]]\nto = "discipline"\ndefault = "物理学"\n')
    oaihub("source", "edit", "north", "--rules", rules)
    oaihub("reprocess")
    assert codes(oaihub, CHEMISTRY) == ["0702"]


@BOTH
def test_the_next_run_places_what_a_killed_one_stored(provider, oaihub):
    provider.put()
    with source_lock(provider.store, "north") as source:
        with provider.store.write() as writer:
            run = runs.start(writer.connection, source, "harvest", writer.now)
        Intake(provider.store, source, run, SourceReader()).take([item("a", CHEMISTRY)])
    assert codes(oaihub, CHEMISTRY) == []
    assert provider.put().inferred == 1
    assert codes(oaihub, CHEMISTRY) == ["0703?"]


@BOTH
def test_a_few_theses_with_a_first_level_are_counted_once_and_teach_a_later_one(provider, oaihub):
    provider.put(*(item(str(number), f"Report {number}") for number in range(40)))
    assert provider.put(*pupils(discipline="化学"), item("ddc", "Essays", subject="ddc:510")).inferred == 1
    assert provider.put().inferred == 0
    assert provider.put(item("a", VAGUE, advisor="Rao, Ida")).inferred == 1
    assert codes(oaihub, VAGUE) == ["0703?"]


@BOTH
def test_runs_of_several_sources_may_end_together(provider, oaihub):
    def harvest(number):
        return provider.put(item("a", f"{CHEMISTRY} {number}"), source=f"s{number}").inferred

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(harvest, range(3))) == [1, 1, 1]
    assert [codes(oaihub, f"{CHEMISTRY} {number}") for number in range(3)] == [["0703?"]] * 3
    oaihub("verify")


@pytest.mark.parametrize("how", ["classified", "doubtful", "suppressed", "purged"])
def test_withheld_theses_teach_nothing_even_if_they_once_did(provider, oaihub, how):
    provider.put(*pupils(discipline="化学"), item("a", VAGUE, advisor="Rao, Ida"))
    assert codes(oaihub, VAGUE) == ["0703?"]
    if how in ("classified", "doubtful"):
        provider.put(*pupils(discipline="化学", securityClassification="机密" if how == "classified" else "B级"))
    else:
        command = ["suppress"] if how == "suppressed" else ["purge", "--yes"]
        for number in range(6):
            oaihub(*command, named(f"p{number}"))
    provider.put(item("b", "Four essays on ligands", creator="Roe, Al", advisor="Rao, Ida"))
    assert disciplines(oaihub) == {VAGUE: [], "Four essays on ligands": []}


def test_a_purge_erases_the_amendments_and_the_words_that_were_learnt(provider, oaihub, home):
    titles = {"a": f"{CHEMISTRY} by zyxwvut", "b": f"Zyxwvut: {ASTRONOMY}"}
    provider.put(*(item(name, title, creator=name, advisor="Qoph, Ida") for name, title in titles.items()))
    for name in titles:
        oaihub("purge", "--yes", named(name))
    provider.store.close()
    stored = b"".join(path.read_bytes() for path in home.glob("oaihub.sqlite*") if path.is_file()).lower()
    assert [word for word in (b"zyxwvut", b"qoph", b"inferred from") if word in stored] == []


@pytest.mark.parametrize("prefix", ["thesis", "oai_dc"])
def test_what_an_oaihub_upstream_inferred_stays_inferred_and_is_not_learnt_from(provider, oaihub, prefix):
    provider.put(*(item(name, f"{CHEMISTRY} {name}", advisor="Rao, Ida") for name in "abcdef"))
    served = [provider.record(name, prefix).find("*/{*}record") for name in "abcdef"]
    provider.put(*map(deletion, "abcdef"))
    # Without their words, only the inferred discipline could teach anything.
    texts = (etree.tostring(record).replace(CHEMISTRY.encode(), b"Report") for record in served)
    harvested = [read_record(etree.fromstring(text)) for text in texts]
    assert provider.put(*harvested, item("z", VAGUE, advisor="Rao, Ida"), source="south").inferred == 6
    assert (codes(oaihub, "Report a"), codes(oaihub, VAGUE)) == (["0703?"], [])


def test_turning_inference_off_makes_a_reprocess_due_which_takes_it_back(provider, oaihub):
    provider.put(item("a", CHEMISTRY), item("b", "Essays", subject="ddc:510"))
    assert (codes(oaihub, CHEMISTRY), codes(oaihub, "Essays")) == (["0703?"], ["0701?"])
    for env, expected in (OFF, []), (None, ["0703?", "0701?"]):
        assert "oaihub reprocess north" in oaihub("status", env=env, status=None).stdout
        oaihub("reprocess", env=env)
        assert codes(oaihub, CHEMISTRY) + codes(oaihub, "Essays") == expected
        assert "oaihub reprocess north" not in oaihub("status", env=env, status=None).stdout


@BOTH
def test_an_operators_amendment_holds_teaches_and_can_be_taken_back(provider, oaihub):
    store = provider.store
    provider.put(*pupils(), item("a", VAGUE, advisor="Rao, Ida"))
    with store.write() as writer:
        assert len(list(open_theses.of_source(writer.connection, sources.require(writer.connection, "north").id))) == 7
    for number in range(6):
        corrections.correct(store, named(f"p{number}"), [Edit(SET, "discipline", "0703")])
    corrections.correct(store, named("p0"), [Edit(SET, "title", "Corrected")])
    provider.put(*pupils(description="Sent again."))
    assert (codes(oaihub, "Corrected"), codes(oaihub, VAGUE)) == (["0703"], ["0703?"])

    for number in range(6):
        corrections.undo(store, named(f"p{number}"), ["discipline"])
    assert (codes(oaihub, "Corrected"), codes(oaihub, VAGUE)) == ([], [])


def test_a_backup_carries_the_amendments(provider, oaihub, tmp_path):
    provider.put(item("a", CHEMISTRY))
    oaihub("backup", tmp_path / "backup")
    invoke(tmp_path / "copy", "restore", tmp_path / "backup")
    assert "1 unchanged, 1 with an inferred discipline" in invoke(tmp_path / "copy", "reprocess").stdout
    assert invoke(tmp_path / "copy", "export", "--to", "jsonl").stdout == oaihub("export", "--to", "jsonl").stdout


def test_accuracy_is_measured_with_the_statements_hidden(provider):
    provider.put(*pupils(discipline="化学"))
    assert measure_accuracy(provider.store) is None
    right = [item(f"c{number}", f"{CHEMISTRY} {number}", discipline="化学") for number in range(20)]
    provider.put(*right, item("wrong", CHEMISTRY, discipline="天文学"), source="south")
    assert measure_accuracy(provider.store, "south") == (21, 21, 20)


def test_numpy_is_loaded_neither_for_stated_theses_nor_on_a_night_that_brings_nothing(store, oaihub, home, tmp_path):
    unstated = sheet(tmp_path, CHEMISTRY, *(f"Essay {number}" for number in range(9)))
    oaihub("import", unstated, "--source", "north")
    stated = save(
        tmp_path / "stated.csv", [["title", "creator", "degree", "discipline"], [VAGUE, "A", "Ph.D.", "0703"]]
    )
    script = f"""
import sys
from tests.support.commands import invoke
assert "10 unchanged" in invoke({str(home)!r}, "import", {str(unstated)!r}, "--source", "north").stdout
assert "1 added" in invoke({str(home)!r}, "import", {str(stated)!r}, "--source", "south").stdout
assert "1 added" in invoke({str(home)!r}, "import", {str(stated)!r}, "--source", "north").stdout
assert "numpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_a_released_thesis_has_no_basis_from_a_version_that_was_replaced_while_it_was_withheld(provider, oaihub):
    provider.put(*pupils(discipline="化学"), item("a", VAGUE, advisor="Rao, Ida", abstract=CHEMISTRY))
    oaihub("suppress", named("a"))
    provider.put(item("a", VAGUE))
    oaihub("suppress", "--undo", named("a"))
    served = etree.tostring(provider.record("a", "thesis"), encoding="unicode")
    assert VAGUE in served
    assert [word for word in ("Rao", "palladium", "enantioselective") if word in served] == []


def test_a_night_after_a_suppression_gives_no_other_thesis_a_discipline(provider, oaihub):
    provider.put(item("a", VAGUE, advisor="Rao, Ida"), *(item(str(number), f"Report {number}") for number in range(40)))
    provider.put(*pupils(discipline="化学"), item("b", "Essays"))
    oaihub("suppress", named("b"))
    provider.put()
    assert codes(oaihub, VAGUE) == []
    oaihub("reprocess")
    assert codes(oaihub, VAGUE) == ["0703?"]


@pytest.mark.parametrize(("size", "expected"), [(10, ["0703?"]), (60, [])])
def test_a_decision_on_one_thesis_reaches_only_a_small_collection(provider, oaihub, size, expected):
    def collected(thesis):
        return read_record(etree.fromstring(thesis.original.replace(b"</header>", b"<setSpec>c</setSpec></header>")))

    reports = [item(str(number), f"Report {number}") for number in range(60)]
    provider.put(*map(collected, [item("a", VAGUE, advisor="Rao, Ida"), *reports[:size]]), *reports[size:])
    provider.put(*pupils(discipline="化学"), item("b", "Essays"))
    oaihub("discipline", "decide", named("0"), "0703")
    assert codes(oaihub, VAGUE) == expected
