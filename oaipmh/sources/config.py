"""Validates a source's configuration, masks its secrets for display, and limits what a web page may change.

Someone who can run commands can read the server's files and environment anyway. Someone who has only the console's
password cannot, and must not be able to have a secret sent to an address of their choice.
"""

import re
import ssl
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

import msgspec

from harvester import BadAddress, Client, HarvestError, NotOffered, capabilities, urls_and_redaction
from metadata_formats import richest
from metadata_formats.access import STATUSES
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from oaihub_messages import Message
from oaipmh.errors import OaihubError, UsageError
from oaipmh.ingest.harvest.source_client import VARIABLE, open_client
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.jobs.cron import next_time
from oaipmh.settings import Settings
from oaipmh.store.sources import Config, Source

_MAX_INTERACTIVE_WAIT = 30
_EMPTY_CONFIG = Config()


def is_valid_name(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name) is not None


def check_name(name: str) -> str:
    if not is_valid_name(name):
        raise UsageError(
            "source.bad_name",
            "{name!r} cannot name a source, because the name becomes part of identifiers and of a setSpec. Use up "
            "to 64 ASCII letters, digits, dots, dashes and underscores; its title may be anything.",
            name=name[:80],
        )
    return name


def name_for(url: str) -> str:
    """Derive a source name from a URL."""
    parts = urlsplit(url)
    host = (parts.hostname or "").removeprefix("www.") + (f"-{parts.port}" if parts.port else "")
    return re.sub(r"[^A-Za-z0-9.-]+", "-", host).strip("-.")[:60] or "source"


def set_in(url: str) -> str:
    """Return the set that a pasted address names, or "". It is not stored as a part of the address."""
    arguments = parse_qsl(url.partition("#")[0].partition("?")[2])
    return next(
        ("".join(filter(str.isprintable, value)).strip() for name, value in arguments if name.lower() == "set"), ""
    )


def apply_changes(config: Config, changes: dict[str, object], extensions: Extensions) -> Config:
    """Apply and validate changes. An unchanged CA file or rules are not checked, so a broken source can be paused."""
    return clean_config(msgspec.structs.replace(config, **changes), extensions, config)


def clean_config(config: Config, extensions: Extensions = NO_EXTENSIONS, before: Config = _EMPTY_CONFIG) -> Config:
    """Validate and normalise a configuration, or raise `UsageError`. Credentials in the URL move to their fields."""
    changes: dict[str, object] = {"sets": tuple(dict.fromkeys(spec.strip() for spec in config.sets if spec.strip()))}
    if config.url is not None:
        parts = urlsplit(_check_url(config.url))
        changes["url"] = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        if parts.username and not config.username:
            changes |= {"username": unquote(parts.username), "password": unquote(parts.password or "")}
    if config.title:
        changes["title"] = " ".join(config.title.split())
    if config.schedule is not None:
        next_time(config.schedule, 0)
    if config.proxy and not VARIABLE.fullmatch(config.proxy):
        bad_proxy = Message("source.bad_proxy", "the proxy must be an address such as http://proxy.example.edu:3128")
        _check_url(config.proxy, bad_proxy)
    if config.ca_file and config.ca_file != before.ca_file:
        changes["ca_file"] = _check_ca_file(config.ca_file)
    if not 0 <= config.delay <= 3600:
        raise UsageError("source.bad_delay", "the delay must be from 0 to 3600 seconds.")
    _check_default_access(config.default_access)
    _check_credentials(config)
    if (config.rules, config.xslt) != (before.rules, before.xslt):
        SourceReader(config.rules, config.xslt, extensions).check()
    if config.xslt and config.url and not config.format:
        raise UsageError(
            "source.xslt_needs_format", "a stylesheet is written for one format. Name that one with --format."
        )
    return msgspec.structs.replace(config, **changes)


def _check_default_access(status: str | None) -> None:
    if status not in (None, *STATUSES):
        raise UsageError(
            "source.bad_default_access",
            "{status!r} is no access status. Choose from: {choices}.",
            status=status,
            choices=", ".join(STATUSES),
        )


def _check_credentials(config: Config) -> None:
    for name, value in config.headers.items():
        if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII) or not re.fullmatch(r"[!-~][ -~]*", value):
            raise UsageError("source.bad_header", "a header must be given as 'Name: value', in ASCII and on one line.")
    if config.password and not config.username:
        raise UsageError("source.password_needs_user", "a password needs a user. Give --username too.")


def _check_url(text: str, message: str | None = None) -> str:
    try:
        return urls_and_redaction.base_url(text)
    except BadAddress as error:
        raise UsageError(message or error) from None


def _check_ca_file(text: str) -> str:
    path = Path(text).expanduser().absolute()
    try:
        ssl.create_default_context(cafile=path)
    except OSError:
        raise UsageError(
            "source.bad_ca_file",
            "{path} is not a readable file of certificates. Give the CA's certificate as PEM.",
            path=path,
        ) from None
    return str(path)


def open_interactive_client(config: Config, settings: Settings) -> Client:
    """Open a client with few retries and short pauses, for use while a person is waiting."""
    harvest = settings.harvest
    quick = harvest.model_copy(
        update={
            "retries": min(harvest.retries, 1),
            "backoff": min(harvest.backoff, 0.5),
            "max_retry_after": min(harvest.max_retry_after, _MAX_INTERACTIVE_WAIT),
        }
    )
    return open_client(config, settings.model_copy(update={"harvest": quick}))


def verify(config: Config, settings: Settings, remedy: str) -> str | None:
    """Check that the URL is a repository with the chosen format and sets. Return the name that it gives itself."""
    with open_interactive_client(config, settings) as client:
        try:
            identity = client.identify()
            if config.format and config.xslt:
                capabilities.require_format(client, config.format)
            elif config.format:
                _require_readable(client, config.format)
            capabilities.require_sets(client, config.sets)
        except NotOffered as error:
            raise UsageError("text.sentence", "{text}.", text=error) from None
        except HarvestError as error:
            raise OaihubError(
                "source.check_failed",
                "{address}: {cause}. {remedy}",
                address=client.endpoint,
                cause=error,
                remedy=remedy,
            ) from None
    return " ".join((getattr(identity, "repositoryName", None) or "").split()) or None


def _require_readable(client: Client, prefix: str) -> None:
    offered = capabilities.require_format(client, prefix)
    readable = richest(offered.items())
    if offered and prefix not in readable:
        choices = ", ".join(readable) or Message("text.none", "none")
        raise NotOffered(
            "format.not_readable",
            "oaihub cannot read the format {prefix} without --xslt. Of this repository's formats it reads: {choices}",
            prefix=prefix,
            choices=choices,
        )


def mask_secrets(name: str, config: Config) -> Config:
    """Replace each secret with the name of an environment variable that could supply it."""

    def variable(purpose: str) -> str:
        return "${" + re.sub(r"[^A-Z0-9]+", "_", f"SOURCE_{name}_{purpose}".upper()) + "}"

    def mask(value: str, purpose: str) -> str:
        only_variables = VARIABLE.search(value) and VARIABLE.sub("", value).strip() in ("", "Bearer", "Token")
        return value if only_variables else variable(purpose)

    def mask_address(url: str | None, purpose: str) -> str | None:
        if url is None or all(VARIABLE.fullmatch(secret) for secret in urls_and_redaction.secrets_in(url)):
            return url
        return urls_and_redaction.replace_secrets(url, lambda part: variable(f"{purpose}_{part}"))

    return msgspec.structs.replace(
        config,
        url=mask_address(config.url, "url"),
        proxy=mask_address(config.proxy, "proxy"),
        password=config.password and mask(config.password, "password"),
        headers={header: mask(value, header) for header, value in config.headers.items()},
    )


def unmask_secrets(name: str, config: Config, stored: Config) -> Config:
    """Undo `mask_secrets`: put the stored secret back wherever `config` still has its placeholder."""
    shown = mask_secrets(name, stored)
    same = (field for field in ("url", "proxy", "password") if getattr(config, field) == getattr(shown, field))
    kept = {header: stored.headers[header] for header, _ in config.headers.items() & shown.headers.items()}
    secrets = {field: getattr(stored, field) for field in same}
    return msgspec.structs.replace(config, headers=config.headers | kept, **secrets)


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
    config = clean_config(Config(access.url, username=access.username or None, password=access.password or None))
    if _names_variable(config):
        raise NeedsCommand(
            "form.names_variable",
            "a page may not name an environment variable. Use `oaihub source add` or `source edit`.",
        )
    return config


def is_read_only(config: Config) -> bool:
    """True if the access uses settings that only a command can set. A page may then not change the address."""
    return _names_variable(config) or bool(config.headers or config.proxy or config.ca_file)


def displayed_access(source: Source) -> Access:
    return Access(mask_secrets(source.name, source.config).url or "", source.config.username or "")


def access_changes(source: Source, access: Access) -> dict[str, object]:
    """Return the changes for `sources.edit`. A new address never keeps the stored password."""
    before = displayed_access(source)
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
