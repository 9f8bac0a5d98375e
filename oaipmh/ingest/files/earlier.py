"""What earlier imports left in a source, as far as it bears on reading the next file."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from oaipmh.store import Store, items


@dataclass(frozen=True)
class Earlier:
    #: The keys that are numbers, each under its digits without leading zeros.
    numbers: Mapping[str, str] = field(default_factory=dict)
    #: The digests of the classified records, by key.
    classified: Mapping[str, bytes | None] = field(default_factory=dict)

    @classmethod
    def of(cls, store: Store, source_id: int, has_key_column: bool) -> Self:
        with store.read() as connection:
            classified = items.classified(connection, source_id)
            keys = list(filter(str.isdigit, items.identifiers(connection, source_id))) if has_key_column else []
        spellings = Counter(key.lstrip("0") for key in keys)
        return cls({bare: key for key in keys if spellings[bare := key.lstrip("0")] == 1}, classified)

    def key_for(self, declared: str) -> str:
        """A spreadsheet makes 12 of 0012, but not 012."""
        stored = self.numbers.get(bare := declared.lstrip("0"), declared)
        return stored if bare in (declared, stored) else declared

    def would_replace_classified(self, key: str | None, digest: bytes) -> bool:
        return key in self.classified and self.classified[key or ""] != digest
