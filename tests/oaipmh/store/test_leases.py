import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from oaipmh.errors import Busy, Superseded, Unavailable
from oaipmh.settings import load_settings
from oaipmh.store import Store, properties
from tests.support.commands import wait_until


@pytest.fixture
def other(home):
    """The same store, as a second process has it."""
    with Store(load_settings(home)) as opened:
        yield opened


@pytest.fixture
def short_leases(on_postgresql, monkeypatch):
    monkeypatch.setenv("OAIHUB_WORKERS__LEASE_SECONDS", "1")


def put(store, value):
    with store.write() as writer:
        properties.put(writer.connection, "note", value)


def noted(store):
    with store.read() as connection:
        return properties.get(connection, "note")


def freeze(store):
    """Let no more renewals of this store's leases reach the database, while its sessions stay open."""

    @event.listens_for(store.backend.engine, "before_cursor_execute", retval=True)
    def drop_renewal(connection, cursor, statement, parameters, context, executemany):
        return ("SELECT 1", {}) if statement.startswith("UPDATE leases") else (statement, parameters)


@pytest.mark.usefixtures("database")
def test_a_lock_has_one_holder(store, other):
    with store.lock("a"), other.lock("b"):
        assert other.is_locked("a")
        for rival in (store, other):
            with pytest.raises(Busy), rival.lock("a", 0.05):
                pass
    assert not other.is_locked("a")
    with other.lock("a"):
        assert store.is_locked("a")


@pytest.mark.usefixtures("short_leases")
def test_a_lease_is_kept_for_as_long_as_its_holder_lives(store, other):
    def expiry():
        with other.read() as connection:
            return connection.exec_driver_sql("SELECT expires_at FROM leases").scalar()

    with store.lock("a"):
        first = expiry()
        wait_until(lambda: expiry() > first + 1)
        put(store, "still ours")
    assert noted(other) == "still ours"


@pytest.mark.usefixtures("on_postgresql")
def test_a_dead_holders_lease_is_free_without_waiting_for_it_to_run_out(store, other):
    with store.lock("a"):
        store.close()
        with other.lock("a", 30):
            assert other.is_locked("a")


@pytest.mark.usefixtures("short_leases")
def test_a_frozen_holder_loses_its_lease_and_cannot_commit_afterwards(store, other):
    with store.lock("a"):
        freeze(store)
        with other.lock("a", 60):
            put(other, "new holder")
        with pytest.raises(Superseded):
            put(store, "thawed")
    assert noted(other) == "new holder"


@pytest.mark.usefixtures("short_leases")
def test_a_holder_that_froze_within_a_transaction_holds_nobody_up_and_commits_nothing(store, other):
    frozen, thaw = threading.Event(), threading.Event()

    def write_and_freeze():
        with store.lock("a"), store.write() as writer:
            properties.put(writer.connection, "note", "thawed")
            freeze(store)
            frozen.set()
            thaw.wait(90)

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write_and_freeze)
        frozen.wait(60)
        with other.lock("a", 60):
            thaw.set()
            assert isinstance(writing.exception(), Unavailable)
    assert noted(other) is None


@pytest.mark.usefixtures("on_postgresql")
def test_locks_work_again_after_a_new_session_is_lost_in_its_first_statement(store):
    def end_the_session(*_):
        return "SELECT pg_terminate_backend(pg_backend_pid())", {}

    event.listen(store.backend.engine, "before_cursor_execute", end_the_session, retval=True)
    with pytest.raises(Unavailable):
        store.is_locked("any")
    event.remove(store.backend.engine, "before_cursor_execute", end_the_session)
    with store.lock("a"):
        assert store.is_locked("a")


@pytest.mark.usefixtures("short_leases")
def test_a_renewal_does_not_wait_behind_other_users_of_the_session(store):
    """Each of these queries takes half a lease, so any that follows one must let a renewal go first."""
    statements = []

    @event.listens_for(store.backend.engine, "before_cursor_execute")
    def slow_down(connection, cursor, statement, *_):
        statements.append(statement.split()[0])
        if "array_agg" in statement:
            time.sleep(0.5)

    with store.lock("a"), ThreadPoolExecutor(3) as pool:
        list(pool.map(store.is_locked, "bcd"))
    assert statements.count("SELECT") == 3
    assert "SELECT SELECT" not in " ".join(statements)
