import ast
from importlib import import_module

from lxml import etree

from metadata_formats.marc.crosswalk import NOT_CARRIED
from oaipmh.quality import ADVICE, as_html, quality_report, tables_of
from tests.support.commands import ROOT
from tests.support.marc import element
from tests.support.shelf import Shelf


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
    page = (ROOT / "oaipmh/web/operator/templates/operator/quality.html").read_text("utf-8")
    assert {kind for kind in kinds if f'"{kind}": _(' not in page} == {NOT_CARRIED}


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
