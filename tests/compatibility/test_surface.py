import re

import harvester
from oaipmh.cli import cli
from tests.compatibility.surface import promised, today
from tests.support.commands import ROOT


def test_nothing_that_was_promised_has_gone():
    assert sorted(promised() - today()) == []


def test_the_loss_of_a_command_a_flag_or_a_function_shows(monkeypatch):
    monkeypatch.delitem(cli.commands, "verify")
    monkeypatch.setattr(cli.commands["suppress"], "params", cli.commands["suppress"].params[:1])
    monkeypatch.setattr(harvester, "Listing", lambda prefix, client: None)
    lost = {"command oaihub verify", "command oaihub suppress --undo", "python harvester.Listing(client) at 1"}
    assert lost <= promised() - today()


def test_what_the_docs_import_is_promised():
    text = "".join(page.read_text(encoding="utf-8") for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
    imports = re.findall(r"^from ((?:harvester|metadata_formats|oaipmh)[\w.]*) import (.+)", text, re.MULTILINE)
    assert imports
    assert {f"python {module}.{name}" for module, names in imports for name in names.split(", ")} <= promised()
