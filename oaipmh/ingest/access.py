"""Opens a client for a source, with its secrets read from the environment at the last moment."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from harvester import Access, Client, Stopped
from harvester.turns import turn_in_process
from oaipmh.errors import Busy, UsageError
from oaipmh.settings import Settings
from oaipmh.store import Store
from oaipmh.store.sources import Config

VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")


def expand(text: str) -> str:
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
def _turn_in_store(store: Store, host: str, stop: threading.Event) -> Iterator[None]:
    """A command and the server take turns at a host too."""
    with turn_in_process(host, stop), ExitStack() as stack:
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
        username=config.username and expand(config.username),
        password=config.password and expand(config.password),
        headers={name: expand(value) for name, value in config.headers.items()},
        proxy=config.proxy and expand(config.proxy),
        ca_file=config.ca_file,
        delay=config.delay,
        secrets=[expand(variable[0]) for variable in VARIABLE.finditer(url)],
    )
    turns = partial(_turn_in_store, store) if store else turn_in_process
    return Client(expand(url), settings.options, access, stop=stop, turns=turns)
