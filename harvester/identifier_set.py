"""A compact set of identifiers: eight bytes for each, where a set of strings takes over a hundred."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable


def _digest(key: str | bytes) -> bytes:
    """Hash the key. The first 13 bits choose a bucket, and the bucket stores eight more bytes."""
    return hashlib.blake2s(key.encode() if isinstance(key, str) else key).digest()


class IdentifierSet:
    def __init__(self, keys: Iterable[str] = ()) -> None:
        self._buckets: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._count = 0
        for key in keys:
            self.add_all([key])

    def add_all(self, keys: Iterable[str | bytes]) -> list[bool]:
        """Add the keys, and return for each whether it was new."""
        buckets, new = self._buckets, []
        for digest in map(_digest, keys):
            bucket, fingerprint = buckets[digest[0] << 5 | digest[1] >> 3], digest[2:10]
            new.append(is_new := bucket.find(fingerprint) < 0)
            if is_new:
                bucket += fingerprint
        self._count += sum(new)
        return new

    def __contains__(self, key: str | bytes) -> bool:
        digest = _digest(key)
        return digest[2:10] in self._buckets[digest[0] << 5 | digest[1] >> 3]

    def __len__(self) -> int:
        return self._count
