"""What may be said about a source in a web page.

Whoever runs commands can read the server's files and environment anyway. Whoever holds the console's password cannot,
and must not come to by having a secret sent to an address of their choice.
"""

from typing import NamedTuple

from oaipmh.errors import UsageError
from oaipmh.ingest.access import VARIABLE
from oaipmh.operations.source_config import cleaned, masked
from oaipmh.store.sources import Config, Source


class NeedsCommand(UsageError):
    """Only a command may make this change."""


class Typed(NamedTuple):
    url: str
    username: str = ""
    #: Empty keeps the stored one, as long as the address and the user stay.
    password: str = ""


def new_config(typed: Typed) -> Config:
    # Cleaned first, since credentials in the address are unescaped on their way out of it.
    config = cleaned(Config(typed.url, username=typed.username or None, password=typed.password or None))
    if any(VARIABLE.search(text or "") for text in (config.url, config.username, config.password)):
        raise NeedsCommand("a page may not name an environment variable. Use `oaihub source add` or `source edit`.")
    return config


def is_fixed(config: Config) -> bool:
    """Whether it has means of access that a page cannot give again, so that its address is not for a page to change."""
    named = any(VARIABLE.search(text or "") for text in (config.url, config.username, config.password))
    return named or bool(config.headers or config.proxy or config.ca_file)


def shown(source: Source) -> Typed:
    return Typed(masked(source.name, source.config).url or "", source.config.username or "")


def changes(source: Source, typed: Typed) -> dict[str, object]:
    """For `sources.edit`. A stored password never follows a source to another address."""
    before = shown(source)
    if typed == before:
        return {}
    if is_fixed(source.config):
        raise NeedsCommand(f"its access was set up by a command. Change it with `oaihub source edit {source.name}`.")
    config = new_config(typed._replace(url=source.config.url or "") if typed.url == before.url else typed)
    return {"username": config.username, "password": config.password} | (
        {} if config.url == source.config.url else {"url": config.url}
    )
