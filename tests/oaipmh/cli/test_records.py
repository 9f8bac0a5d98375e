import json

from tests.support.hub import Hub


def test_a_busy_source_keeps_no_other_from_being_reprocessed(oaihub, hub, repository):
    Hub(hub.store, repository.url, "south").harvest()
    with hub.store.lock("source-north"):
        north, south = json.loads(oaihub("reprocess", "--json", status=1).stdout)
    assert (north["status"], south["status"], south["unchanged"]) == ("failed", "complete", 25)
    assert "already being harvested" in north["problems"][0]["message"]
