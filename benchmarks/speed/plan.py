"""The sizes of one run, and the folder in which it builds its stores."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PEERS = Path(__file__).with_name("peers")


@dataclass(frozen=True)
class Plan:
    folder: Path
    records: int
    large: int
    sources: int
    rounds: int
    real: Path | None

    def home(self, records: int) -> Path:
        return self.folder / f"store-{records}-in-{self.sources}"

    def served_identifier(self, number: int) -> str:
        """Return the identifier of a record in the store of the corpus."""
        return f"oai:oaihub.local:s{number // (self.records // self.sources)}/oai:repository.example:{number}"

    def is_built(self, records: int) -> bool:
        return (self.home(records) / "built").exists()

    @contextmanager
    def building(self, records: int) -> Iterator[Path]:
        """A store that was left half-built must not be taken for whole."""
        yield self.home(records)
        (self.home(records) / "built").touch()
