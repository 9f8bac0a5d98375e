import harvester
from oaipmh.cli import cli
from tests.compatibility.surface import documented, promised, today


def test_nothing_that_was_promised_has_gone():
    assert sorted(promised() - today()) == []


def test_the_loss_of_a_command_a_flag_or_a_function_shows(monkeypatch):
    monkeypatch.delitem(cli.commands, "verify")
    monkeypatch.setattr(cli.commands["suppress"], "params", cli.commands["suppress"].params[:1])
    monkeypatch.setattr(harvester, "Listing", lambda prefix, client: None)
    lost = {"command oaihub verify", "command oaihub suppress --undo", "python harvester.Listing(client) at 1"}
    assert lost <= promised() - today()


def test_what_the_docs_import_exists_and_counts_as_public():
    assert "harvester.Listing" in documented()
    assert {f"python {name}" for name in documented()} <= today()
