"""A set of identifiers that stays small: eight bytes each, where a set of strings takes over a hundred."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable


class Seen:
    def __init__(self, keys: Iterable[str] = ()) -> None:
        self._buckets: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._count = 0
        for key in keys:
            self.add(key)

    def _place(self, key: str | bytes) -> tuple[bytearray, bytes]:
        digest = hashlib.blake2b(key.encode() if isinstance(key, str) else key, digest_size=10).digest()
        return self._buckets[int.from_bytes(digest[:2]) >> 3], digest[2:]

    def add(self, key: str | bytes) -> bool:
        """Whether the key is new."""
        bucket, fingerprint = self._place(key)
        if bucket.find(fingerprint) >= 0:
            return False
        bucket += fingerprint
        self._count += 1
        return True

    def __contains__(self, key: str | bytes) -> bool:
        bucket, fingerprint = self._place(key)
        return bucket.find(fingerprint) >= 0

    def __len__(self) -> int:
        return self._count
