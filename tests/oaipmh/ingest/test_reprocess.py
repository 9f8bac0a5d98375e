import json

from metadata_formats import FORMATS
from metadata_formats.writers.dublin_core import OaiDc
from tests.support.repository import dc

FAULTY_XSLT = (
    '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">'
    '<xsl:template match="/"><oops/></xsl:template></xsl:stylesheet>'
)


def test_a_faulty_xslt_does_not_release_a_thesis_whose_unreadable_version_is_classified(north, tmp_path):
    north.repository.put("a", dc(title="Radar"), datestamp="2020-09-13T00:00:00Z")
    north.repository.put("b", dc(title="Open"))
    north.add("--format", "oai_dc")
    north.harvest()
    north.repository.put("a", '<z xmlns="urn:z"><密级>机密</密级></z>', datestamp="2020-09-13T00:00:00Z")
    north.harvest("--full")
    (xslt := tmp_path / "faulty.xsl").write_text(FAULTY_XSLT)
    for option in (str(xslt), ""):
        north.oaihub("source", "edit", "north", "--xslt", option, "--no-check")
        north.oaihub("reprocess", "north", status=None)
        assert north.titles() == ["Open"]
    assert north.status()["rejected"] == 1


def test_a_new_served_format_makes_reprocessing_due(north, monkeypatch):
    class Added(OaiDc):
        prefix = "added"

    north.repository.put("a", dc(title="Radar"))
    north.add()
    north.harvest()
    assert not north.status()["reprocess_due"]
    monkeypatch.setitem(FORMATS, Added.prefix, Added())
    assert "oaihub reprocess north" in north.oaihub("status").stdout
    north.oaihub("reprocess", "north")
    assert not north.status()["reprocess_due"]


def test_many_sources_are_reprocessed_together_and_a_newly_classified_thesis_takes_its_copies_along(oaihub, tmp_path):
    names = [f"source{number:02}" for number in range(20)]
    for name in names:
        (sheet := tmp_path / f"{name}.csv").write_text(
            f"题名,作者,学位,年份,备注\n雷达信号处理研究,张三,硕士,2020,{'甲类' if name == names[12] else ''}\n"
            f"Knots of {name},Ann Roe,PhD,2021,\n"
        )
        oaihub("import", sheet, "--source", name)
    assert "雷达" in oaihub("export", "--to", "jsonl").stdout
    (rules := tmp_path / "rules.toml").write_text(
        '[[rule]]\ncolumn = "备注"\nto = "securityClassification"\nmatch = "甲类"\nvalue = "机密"\n'
    )
    oaihub("source", "edit", names[12], "--rules", rules)
    runs = json.loads(oaihub("reprocess", "--json").stdout)
    assert [(run["source"], run["status"]) for run in runs] == [(name, "complete") for name in names]
    exported = oaihub("export", "--to", "jsonl").stdout
    assert "雷达" not in exported
    assert all(f"Knots of {name}" in exported for name in names)
