"""A set of identifiers that stays small: eight bytes each, where a set of strings takes over a hundred."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable


def _digest(key: str | bytes) -> bytes:
    """Its first 13 bits choose a bucket, which keeps eight more bytes."""
    return hashlib.blake2s(key.encode() if isinstance(key, str) else key).digest()


class Seen:
    def __init__(self, keys: Iterable[str] = ()) -> None:
        self._buckets: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._count = 0
        for key in keys:
            self.add(key)

    def add(self, key: str | bytes) -> bool:
        """Whether the key is new."""
        return self.add_all([key])[0]

    def add_all(self, keys: Iterable[str | bytes]) -> list[bool]:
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
