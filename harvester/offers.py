"""Checks a set or a format against what the repository says that it offers."""

from collections.abc import Collection, Sequence

from harvester.client import Client
from harvester.errors import LimitExceeded, NotOffered, PageError, ServerFault, TransientError
from oaihub_messages import Message

_NAMED = 30


def _listed(names: Collection[str]) -> str:
    if not names:
        return Message("text.none", "none")
    first = ", ".join(list(names)[:_NAMED])
    if len(names) <= _NAMED:
        return first
    return Message("text.and_more", "{first} and {count} more", first=first, count=len(names) - _NAMED)


def require_format(client: Client, prefix: str) -> dict[str, str]:
    """Returns its namespaces by prefix. A repository that cannot list them gets the benefit of the doubt."""
    try:
        offered = {each.metadataPrefix: each.metadataNamespace for each in client.formats()}
    except PageError:
        return {}
    if offered and prefix not in offered:
        raise NotOffered(
            "format.not_offered",
            "the repository has no format {prefix}; choose from what it offers: {offered}",
            prefix=prefix,
            offered=_listed(offered),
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


def first_set_with_records(client: Client, prefix: str, specs: Sequence[str]) -> str | None:
    return next((spec for spec in specs if has_records(client, prefix, spec)), None)


def require_sets(client: Client, specs: Sequence[str]) -> None:
    wanted, offered = set(specs), []
    try:
        for each in client.sets() if wanted else ():
            offered.append(each.setSpec)
            # A set that is named only through its descendants still exists.
            wanted -= {spec for spec in wanted if f"{each.setSpec}:".startswith(f"{spec}:")}
            if not wanted:
                return
    except (PageError, LimitExceeded):
        return
    if wanted:
        raise NotOffered(
            "sets.not_offered",
            "the repository has no set {sets}; choose from what it offers: {offered}",
            sets=", ".join(sorted(wanted)),
            offered=_listed(offered),
        )
