"""Fetches records by GetRecord, when a list does not give them."""

from dataclasses import dataclass

from harvester.client import Client
from harvester.errors import LimitExceeded, PageError, ProtocolError, code_of
from harvester.pages import Item
from harvester.walk import RECOVERY_RETRIES
from oaihub_messages import Message

_FAILURES_BEFORE_IDENTIFY = 5
_FAILURES_BEFORE_GIVING_UP = 50


@dataclass(frozen=True)
class Unreachable:
    """A record that the repository lists but does not give."""

    identifier: str
    cause: str
    #: The repository says that it has no such record, or not in this format.
    denied: bool = False


def raise_if_down(client: Client, failure: PageError) -> None:
    """Raise `failure` if Identify fails too, since recovery is useless while the repository is down."""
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
            if isinstance(error, PageError) and failures and failures % _FAILURES_BEFORE_IDENTIFY == 0:
                raise_if_down(self.client, error)
            return Unreachable(identifier, error.message, denied)
        self._failures.pop(prefix, None)
        return item
