"""Opens a client for a source. Its secrets are read from the environment each time, and are never stored."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from harvester import Access, Client, Stopped
from harvester.host_lock import lock_host_in_process
from oaipmh.errors import Busy, UsageError
from oaipmh.ingest.batching import page_budget
from oaipmh.settings import Settings
from oaipmh.store import Store
from oaipmh.store.sources import Config

VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")


def _expand_variables(text: str) -> str:
    """Replace each ${NAME} with the value of that environment variable."""

    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise UsageError(
                "source.variable_not_set",
                "the environment variable {name} is not set. Set it where oaihub runs.",
                name=match[1],
            )
        return os.environ[match[1]].strip("\r\n")

    return VARIABLE.sub(value, text)


@contextmanager
def _lock_host_in_store(store: Store, host: str, stop: threading.Event) -> Iterator[None]:
    """Hold the host's lock in the store too, so that it is shared with other processes."""
    with lock_host_in_process(host, stop), ExitStack() as stack:
        while True:
            try:
                stack.enter_context(store.lock(f"host-{host}", 0.1))
                break
            except Busy:
                if stop.is_set():
                    raise Stopped from None
        yield


def open_client(
    config: Config, settings: Settings, store: Store | None = None, stop: threading.Event | None = None
) -> Client:
    url = config.url or ""
    access = Access(
        username=config.username and _expand_variables(config.username),
        password=config.password and _expand_variables(config.password),
        headers={name: _expand_variables(value) for name, value in config.headers.items()},
        proxy=config.proxy and _expand_variables(config.proxy),
        ca_file=config.ca_file,
        delay=config.delay,
        secrets=[_expand_variables(variable[0]) for variable in VARIABLE.finditer(url)],
    )
    host_lock = partial(_lock_host_in_store, store) if store else lock_host_in_process
    budget = page_budget(settings) if store else None
    return Client(_expand_variables(url), settings.options, access, stop=stop, host_lock=host_lock, budget=budget)
