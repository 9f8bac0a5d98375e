"""Sends one alert when the store fails, however many runs that interrupts, and one when it recovers."""

import threading
from contextlib import suppress
from weakref import WeakKeyDictionary

from oaipmh.errors import OaihubError
from oaipmh.jobs import alerts
from oaipmh.store import Store, facts, sources
from oaipmh.store.runs import Run

#: Holds the name of the source whose run raised the open alert, or an empty text.
_PROPERTY = "store_alert"
_lock = threading.RLock()
#: The same value, kept in memory while the store cannot be written.
_unsaved: WeakKeyDictionary[Store, str] = WeakKeyDictionary()


def report_failure(store: Store, run: Run) -> None:
    with _lock:
        if not _alerted_source(store) and alerts.send(store.settings, run, failing=True, about_store=True):
            _unsaved[store] = run.source
        save(store)


def report_recovery(store: Store, run: Run) -> None:
    """Send the recovery alert if the interrupted source has run again, or is no longer scheduled.

    Another source's run proves little: a disk that is nearly full still has room for a small one.
    """
    with _lock:
        name = _alerted_source(store)
        is_over = name and (name == run.source or not _is_scheduled(store, name))
        if is_over and alerts.send(store.settings, run, failing=False, about_store=True):
            _unsaved[store] = ""
        save(store)


def save(store: Store) -> None:
    """Store the open alert, so that any process can send the recovery. Does nothing while an alert is being sent."""
    if _lock.acquire(blocking=False):
        try:
            if store in _unsaved:
                with suppress(OaihubError):
                    with store.write() as writer:
                        facts.put(writer.connection, _PROPERTY, _unsaved[store])
                    del _unsaved[store]
        finally:
            _lock.release()


def _alerted_source(store: Store) -> str | None:
    if store not in _unsaved:
        with suppress(OaihubError), store.read() as connection:
            return facts.get(connection, _PROPERTY)
    return _unsaved.get(store)


def _is_scheduled(store: Store, name: str) -> bool:
    with suppress(OaihubError), store.read() as connection:
        source = sources.find(connection, name)
        return source is not None and not source.removed and not source.config.paused
    return True
