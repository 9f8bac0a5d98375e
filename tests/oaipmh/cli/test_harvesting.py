def test_status_tells_of_held_deletions_once_and_only_while_they_are_held(oaihub, hub, repository):
    hub.harvest()
    for number in range(12):
        del repository.records[f"oai:test:{number}"]
    hub.harvest(full=True)
    assert oaihub("status").stdout.count("approve-deletions") == 1
    oaihub("source", "approve-deletions", "north", "--yes")
    assert "held" not in oaihub("status").stdout
