"""Held deletions stay held until they are approved or the records return."""

from tests.support.repository import dc


def test_held_deletions_stay_held_when_their_share_falls(north):
    repository = north.repository
    repository.page_size = 50
    repository.fill(100)
    north.add()
    north.harvest()
    gone = [repository.records.pop(f"oai:test:{number}") for number in range(50)]
    north.harvest("--full")
    repository.records |= {record.identifier: record for record in gone[:30]}
    for options in [(), ("--full",)]:
        run = north.harvest(*options)
        assert (run["deleted"], north.status()["held"], len(north.served())) == (0, 20, 100)
        assert "20 of 100 records vanished" in run["problems"][0]["message"]

    repository.records |= {record.identifier: record for record in gone[30:45]}
    del repository.records["oai:test:99"]
    repository.put("oai:test:49", dc(title="Withdrawn"))
    repository.delete("oai:test:49")
    assert (north.harvest()["deleted"], north.status()["held"]) == (2, 4)
    north.oaihub("source", "approve-deletions", "north", input="y\n")
    assert len(north.served()) == 94


def test_held_deletions_of_an_import_stay_held_too(north, oaihub, tmp_path):
    sheet = tmp_path / "theses.csv"
    for count in (100, 50, 80):
        sheet.write_text("title,author\n" + "".join(f"Thesis {number},Author {number}\n" for number in range(count)))
        oaihub("import", sheet, "--source", "north", "--replace")
    assert (north.status()["held"], len(north.served())) == (20, 100)
