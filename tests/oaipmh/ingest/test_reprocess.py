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
