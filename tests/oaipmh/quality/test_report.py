import ast
import json
from importlib import import_module

from lxml import etree

from metadata_formats.consumers import CONSUMERS
from metadata_formats.marc.crosswalk import NOT_CARRIED
from oaipmh.quality import ADVICE, GAPS, NAMES, as_html, quality_report, tables_of
from tests.support.commands import ROOT
from tests.support.marc import element
from tests.support.shelf import Shelf, thesis


def kinds_in_the_code():
    """The first argument of each Problem(...) and record.report(...). It must be a text or a constant."""
    for path in (ROOT / "metadata_formats").rglob("*.py"):
        # These two only pass on a kind that they were given.
        if path.parent.name == "metadata_formats" and path.stem in ("record", "stored"):
            continue
        if "Problem(" not in (text := path.read_text("utf-8")) and ".report(" not in text:
            continue
        module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for call in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call)):
            if ast.unparse(call.func).rpartition(".")[2] in ("Problem", "report"):
                kind = call.args[0]
                yield kind.value if isinstance(kind, ast.Constant) else getattr(module, kind.id)


def test_every_kind_of_problem_has_advice_in_both_languages_and_a_name_in_the_console():
    kinds = set(kinds_in_the_code())
    assert kinds == ADVICE.keys()
    assert all(text.en and text.zh != text.en for text in ADVICE.values())
    assert kinds == NAMES.keys()


def catalogued(*lines):
    return etree.tostring(element("245 10$aKnots", *lines), encoding="unicode")


def test_marc_fields_that_are_not_served_are_no_problems_and_come_last_a_line_each(store, oaihub, tmp_path):
    records = {"north/a": catalogued("999 $bShelf 4", "999 $a1$b2"), "north/b": catalogued("999 $c3", "998 $a4")}
    Shelf(store, tmp_path).put(records, index=False)
    report = quality_report(store)
    assert report.problems == []
    lines = [(line.name, line.records, line.details) for line in tables_of(report)[-1].lines]
    assert lines == [("998$a", 1, ["4 (b)"]), ("999$a$b$c", 2, ["Shelf 4 (a)"])]
    assert ADVICE[NOT_CARRIED].zh in as_html(report).decode()
    *_, last, _, hint = oaihub("report").stdout.splitlines()
    assert (last.split()[:3], "unknown =" in hint) == (["2", "100.0%", "999$a$b$c,"], True)


def test_every_required_field_has_a_label_and_advice_in_both_languages():
    assert {field for consumer in CONSUMERS.values() for field in consumer.fields} == GAPS.keys()
    assert all(text.zh != text.en for gap in GAPS.values() for text in gap)


def test_the_report_says_what_share_is_ready_and_what_holds_back_the_rest(store, oaihub, tmp_path):
    assert quality_report(store).readiness == []
    page = {"identifier": "https://example.org/etd/1"}
    records = {
        "north/open": thesis("论纽结", rights="openAccess", subject="纽结", **page),
        "north/embargoed": thesis("论辫子", rights="embargoedAccess", **page),
        "north/silent": thesis("论链环", **page),
        "north/nowhere": thesis("论曲面"),
        "north/withheld": thesis("论流形", rights="密级：机密"),
        "north/poster": thesis("海报", type="Poster", rights="openAccess", **page),
    }
    Shelf(store, tmp_path).put(records, index=False)
    rows = {row["consumer"]: row for row in json.loads(oaihub("report", "--json").stdout)["readiness"]}
    assert {name: row["share"] for name, row in rows.items()} == {
        "openaire3": 0.25,
        "openaire4": 0.25,
        "base": 0,
        "ndltd": 0.25,
        "google-scholar": 0,
    }
    missing = [(gap["field"], gap["theses"]) for gap in rows["openaire4"]["missing"]]
    assert missing == [("accessStatus", 2), ("url", 1), ("embargoEnd", 1)]
    assert "1 25.0% OpenAIRE 3 No access status: 2 " in " ".join(oaihub("report").stdout.split())
    assert GAPS["url"].remedy.zh in oaihub("report", "--html").stdout
    assert len(oaihub("export", "--to", "jsonl", "--set", "openaire").stdout.splitlines()) == 2
