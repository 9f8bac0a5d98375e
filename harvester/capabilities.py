"""Checks which formats and sets a repository offers."""

from collections.abc import Collection, Sequence

from harvester.client import Client
from harvester.errors import LimitExceeded, NotOffered, PageError, ServerFault, TransientError
from oaihub_messages import Message

_MAX_NAMES_SHOWN = 30


def _join_names(names: Collection[str]) -> str:
    if not names:
        return Message("text.none", "none")
    first = ", ".join(list(names)[:_MAX_NAMES_SHOWN])
    if len(names) <= _MAX_NAMES_SHOWN:
        return first
    return Message("text.and_more", "{first} and {count} more", first=first, count=len(names) - _MAX_NAMES_SHOWN)


def require_format(client: Client, prefix: str) -> dict[str, str]:
    """Raise `NotOffered` if the repository lists its formats without this one. Return its namespaces by prefix."""
    try:
        offered = {model.metadataPrefix: model.metadataNamespace for model in client.formats()}
    except PageError:
        return {}
    if offered and prefix not in offered:
        raise NotOffered(
            "format.not_offered",
            "the repository has no format {prefix}; choose from what it offers: {offered}",
            prefix=prefix,
            offered=_join_names(offered),
        )
    return offered


def has_records(client: Client, prefix: str, spec: str | None = None) -> bool:
    """True if the first page of the list has a record or a token."""
    try:
        page = client.page({"verb": "ListRecords", "metadataPrefix": prefix} | ({"set": spec} if spec else {}))
    except TransientError as error:
        # A server that needs a set may crash without one.
        if spec or not isinstance(error, ServerFault):
            raise
        return False
    except PageError:
        return False
    return bool(page.items or page.token)


def require_sets(client: Client, specs: Sequence[str]) -> None:
    """Raise `NotOffered` if ListSets works and lacks one of the sets."""
    wanted, offered = set(specs), []
    try:
        for model in client.sets() if wanted else ():
            offered.append(model.setSpec)
            # A set that is named only through its descendants still exists.
            wanted -= {spec for spec in wanted if f"{model.setSpec}:".startswith(f"{spec}:")}
            if not wanted:
                return
    except (PageError, LimitExceeded):
        return
    if wanted:
        raise NotOffered(
            "sets.not_offered",
            "the repository has no set {sets}; choose from what it offers: {offered}",
            sets=", ".join(sorted(wanted)),
            offered=_join_names(offered),
        )
