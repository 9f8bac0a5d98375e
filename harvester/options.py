"""The harvester's timeouts and limits, and the credentials for a repository."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

MB = 1024 * 1024


@dataclass(frozen=True)
class Options:
    """Timeouts, retries and limits. Times are in seconds."""

    timeout: float = 120
    response_timeout: float = 1800
    retries: int = 4
    backoff: float = 2
    max_retry_after: float = 900
    max_response_mb: float = 128
    max_record_mb: float = 10
    max_depth: int = 256
    max_barren_pages: int = 200
    max_redirects: int = 5
    # Covers a repository that indexes late, or that stamps records in local time anywhere west of UTC.
    overlap: float = 14 * 3600
    contact: str | None = None


@dataclass(frozen=True)
class Access:
    """The credentials and connection settings for one repository. Secrets are left out of the repr."""

    username: str | None = None
    password: str | None = field(default=None, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    proxy: str | None = field(default=None, repr=False)
    ca_file: str | None = None
    delay: float = 0
    #: Further texts that no message may show, such as a key in the path of the address.
    secrets: Sequence[str] = field(default=(), repr=False)
