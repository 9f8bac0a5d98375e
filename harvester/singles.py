"""Fetches named records one by one, for when a list will not give them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from harvester.client import Client
from harvester.errors import LimitExceeded, PageError, ProtocolError, code_of
from harvester.pages import Item
from harvester.walk import RECOVERY_RETRIES

_FAILURES_BEFORE_DOUBT = 5
_FAILURES_BEFORE_GIVING_UP = 50


@dataclass(frozen=True)
class Unreachable:
    identifier: str
    cause: str
    #: The repository says that it has no such record, or not in this format.
    denied: bool = False


def require_life(client: Client, failure: PageError) -> None:
    """Raise the failure if the repository is down altogether, since recovery would only pester it."""
    try:
        client.request({"verb": "Identify"}, min(client.options.retries, 1))
    except ProtocolError:
        return
    except PageError:
        raise failure from None


def fetch_each(client: Client, identifiers: Iterable[str], prefix: str) -> Iterator[Item | Unreachable]:
    failures, cause = 0, ""
    for identifier in identifiers:
        if failures >= _FAILURES_BEFORE_GIVING_UP:
            yield Unreachable(identifier, f"not asked for, after {failures} failures in a row: {cause}")
            continue
        try:
            item = client.record(identifier, prefix, min(client.options.retries, RECOVERY_RETRIES))
        except (PageError, LimitExceeded) as error:
            denied = code_of(error) in ("idDoesNotExist", "cannotDisseminateFormat")
            failures, cause = 0 if denied else failures + 1, str(error)
            if isinstance(error, PageError) and failures and failures % _FAILURES_BEFORE_DOUBT == 0:
                require_life(client, error)
            yield Unreachable(identifier, cause, denied)
        else:
            failures = 0
            yield item
