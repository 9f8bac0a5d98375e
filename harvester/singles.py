"""Fetches named records one by one, for when a list will not give them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from harvester.client import Client
from harvester.errors import LimitExceeded, PageError, ProtocolError, code_of
from harvester.pages import Item
from harvester.walk import RECOVERY_RETRIES
from oaihub_messages import Message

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


class RecordFetcher:
    """Sends GetRecord, and stops asking for a format that fails every time."""

    def __init__(self, client: Client) -> None:
        self.client = client
        #: By format: how many requests have failed in a row, and why the last one did.
        self._failures: dict[str, tuple[int, str]] = {}

    def fetch(self, identifier: str, prefix: str) -> Item | Unreachable:
        failures, cause = self._failures.get(prefix, (0, ""))
        if failures >= _FAILURES_BEFORE_GIVING_UP:
            skipped = Message(
                "record.not_requested",
                "not asked for, after {failures} failures in a row: {cause}",
                failures=failures,
                cause=cause,
            )
            return Unreachable(identifier, skipped)
        try:
            item = self.client.record(identifier, prefix, min(self.client.options.retries, RECOVERY_RETRIES))
        except (PageError, LimitExceeded) as error:
            denied = code_of(error) in ("idDoesNotExist", "cannotDisseminateFormat")
            failures = 0 if denied else failures + 1
            self._failures[prefix] = failures, error.message
            if isinstance(error, PageError) and failures and failures % _FAILURES_BEFORE_DOUBT == 0:
                require_life(self.client, error)
            return Unreachable(identifier, error.message, denied)
        self._failures.pop(prefix, None)
        return item


def fetch_each(client: Client, identifiers: Iterable[str], prefix: str) -> Iterator[Item | Unreachable]:
    fetcher = RecordFetcher(client)
    return (fetcher.fetch(identifier, prefix) for identifier in identifiers)
