import pytest
from sqlalchemy import text

from oaipmh.store import integrity
from tests.support.provider import fill_variously

ONE = "identifier LIKE '%/1'"
DAMAGE = {
    "UPDATE records SET live = true WHERE suppressed": "a withheld or deleted record is served",
    "UPDATE records SET live = true, classified = false WHERE classified": "a classified record is served",
    f"UPDATE records SET live = false WHERE {ONE}": "withheld for no reason",
    f"UPDATE records SET change = NULL WHERE {ONE}": "in no list",
    f"UPDATE records SET datestamp = 5 WHERE {ONE}": "out of order",
    f"UPDATE records SET served_formats = 1 WHERE {ONE}": "deletion would not reach",
    f"UPDATE records SET content = origin WHERE {ONE}": "cannot be decoded",
    f"DELETE FROM records WHERE {ONE}": "a harvested record is missing",
    "UPDATE clock SET change = 1": "out of order",
    "UPDATE members SET change = 1000 WHERE change = 1": "does not list exactly its records",
    "UPDATE set_sizes SET live = live + 1": "size is wrong",
    "DELETE FROM originals WHERE item_id = 1": "original is missing",
    "UPDATE items SET state = 'deleted' WHERE id = 1": "still has content",
    "DELETE FROM items WHERE id = 1": "belongs to no source",
    "DELETE FROM sources WHERE name = 'north'": "has no source",
}


@pytest.mark.usefixtures("database")
def test_a_sound_store_passes_and_each_kind_of_damage_is_named(provider, oaihub):
    fill_variously(provider, oaihub)
    assert "sound" in oaihub("verify").stdout
    for statement, fault in DAMAGE.items():
        # The damage is never committed.
        with provider.store.connect() as connection, provider.store.backend.writing(connection, 60):
            connection.execute(text(statement))
            assert fault in " ".join(message for message, _ in integrity.find_inconsistencies(connection)), statement


def test_verify_names_the_records_and_exits_1(provider, oaihub):
    fill_variously(provider, oaihub)
    with provider.store.write() as writer:
        writer.connection.execute(text("DELETE FROM originals WHERE item_id = 1"))
    assert oaihub("verify", status=1).stdout == "a record's original is missing or damaged (1):\n  north/0\n"


def test_a_store_that_is_not_there_is_not_called_sound(oaihub, home):
    assert "no store" in oaihub("verify", status=2).stderr
    assert not home.exists()


def test_a_damaged_file_is_named(provider, oaihub, home):
    fill_variously(provider, oaihub)
    with provider.store.connect() as connection:
        page = connection.scalar(text("SELECT rootpage FROM sqlite_master WHERE name = 'records_by_change'"))
        provider.store.backend.scrub(connection)
    with (home / "oaihub.sqlite").open("r+b") as file:
        file.seek((page - 1) * 16384)
        file.write(b"\xff" * 100)
    assert "damaged" in oaihub("verify", status=1).output
