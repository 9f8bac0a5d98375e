"""Limits on changing a source's address and credentials from a web page.

Someone who can run commands can read the server's files and environment anyway. Someone who has only the console's
password cannot, and must not be able to have a secret sent to an address of their choice.
"""

from typing import NamedTuple

from oaipmh.errors import UsageError
from oaipmh.ingest.access import VARIABLE
from oaipmh.operations.source_config import cleaned, masked
from oaipmh.store.sources import Config, Source


class NeedsCommand(UsageError):
    """Only a command may make this change."""


class Access(NamedTuple):
    url: str
    username: str = ""
    #: Empty keeps the stored password, unless the address or the user changes.
    password: str = ""


def _names_variable(config: Config) -> bool:
    return any(VARIABLE.search(text or "") for text in (config.url, config.username, config.password))


def new_config(access: Access) -> Config:
    # Clean first: that unescapes credentials in the address, which may reveal a variable.
    config = cleaned(Config(access.url, username=access.username or None, password=access.password or None))
    if _names_variable(config):
        raise NeedsCommand(
            "form.names_variable",
            "a page may not name an environment variable. Use `oaihub source add` or `source edit`.",
        )
    return config


def is_read_only(config: Config) -> bool:
    """True if the access uses settings that only a command can set. A page may then not change the address."""
    return _names_variable(config) or bool(config.headers or config.proxy or config.ca_file)


def shown(source: Source) -> Access:
    return Access(masked(source.name, source.config).url or "", source.config.username or "")


def changes(source: Source, access: Access) -> dict[str, object]:
    """Return the changes for `sources.edit`. A new address never keeps the stored password."""
    before = shown(source)
    if access == before:
        return {}
    if is_read_only(source.config):
        raise NeedsCommand(
            "form.access_read_only",
            "its access was set up by a command. Change it with `oaihub source edit {name}`.",
            name=source.name,
        )
    config = new_config(access._replace(url=source.config.url or "") if access.url == before.url else access)
    credentials: dict[str, object] = {"username": config.username, "password": config.password}
    return credentials if config.url == source.config.url else credentials | {"url": config.url}
