import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from oaipmh.settings import load_settings
from oaipmh.store import Store, tables
from tests.support.commands import free_port
from tests.support.provider import item


@pytest.mark.usefixtures("database")
def test_the_migrations_make_the_tables_that_the_code_describes(store):
    with store.read() as connection:
        context = MigrationContext.configure(connection)
        assert compare_metadata(context, tables.metadata) == []


@pytest.mark.usefixtures("database")
def test_several_may_open_a_new_store_at_once(home):
    def open_it(_):
        with Store(load_settings(home)) as store:
            return store.format_mask(["oai_dc"])

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(open_it, range(4))) == [1] * 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE alembic_version SET version_num = '9999'", "newer release"),
        ("DROP TABLE alembic_version", "some other program"),
    ],
)
def test_a_store_that_is_not_this_releases_is_refused_untouched(home, oaihub, change, message):
    oaihub("status")
    with closing(sqlite3.connect(home / "oaihub.sqlite", isolation_level=None)) as connection:
        connection.execute(change)
    before = (home / "oaihub.sqlite").read_bytes()
    assert message in oaihub("status", status=1).stderr
    assert (home / "oaihub.sqlite").read_bytes() == before


def test_a_file_that_is_no_store_is_named(home, oaihub):
    home.mkdir()
    (home / "oaihub.sqlite").write_text("not a database " * 100)
    assert "not an oaihub store" in oaihub("status", status=1).stderr


def test_only_its_owner_and_group_can_read_the_store(home, store):
    assert (home / "oaihub.sqlite").stat().st_mode & 0o007 == 0


@pytest.mark.parametrize("url", ["mysql://u:hush@127.0.0.1/x", "sqlite://", "hush"])
def test_a_wrong_database_address_is_refused_without_being_shown(oaihub, url):
    message = oaihub("status", env={"OAIHUB_DATABASE_URL": url}, status=2).stderr
    assert "postgresql://" in message
    assert "hush" not in message


def test_a_database_that_is_down_is_named_without_its_password(oaihub):
    url = f"postgresql://u:hush@127.0.0.1:{free_port()}/theses"
    message = oaihub("status", env={"OAIHUB_DATABASE_URL": url}, status=1).stderr
    assert "PostgreSQL is running" in message
    assert "hush" not in message


def test_a_database_in_another_encoding_is_refused(oaihub, postgresql):
    url = postgresql.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    assert "UTF8" in oaihub("status", env={"OAIHUB_DATABASE_URL": url}, status=2).stderr


@pytest.mark.usefixtures("on_postgresql")
def test_the_provider_answers_retry_later_while_the_database_is_down_and_then_goes_on(provider, postgresql):
    provider.put(item("1"))
    postgresql.stop()
    try:
        statuses = [provider.client.get(path).status_code for path in ("/oai?verb=Identify", "/health")]
    finally:
        postgresql.start()
    assert statuses == [503, 503]
    provider.put(item("2"))
    assert provider.listed() == ["1", "2"]
