"""Telling a store that its records were read, or served, by other rules than today's."""

import hashlib
from functools import cache
from pathlib import Path

WRITING_VERSION = 1
"""Raised whenever a writer's output changes for the same stored record; a test holds this."""

_PACKAGE = Path(__file__).parent


def digest_of_reading(package: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*"), key=Path.as_posix):
        name = path.relative_to(package).as_posix()
        if path.suffix in (".py", ".tsv") and not name.startswith(("writers/", "validation/", "versions.py")):
            # Read as text, so that a checkout with other line ends gives the same digest.
            digest.update(f"{name}\0{path.read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:16]


@cache
def reading_version() -> str:
    """A digest that changes whenever a reader, a normaliser or a vocabulary does."""
    return digest_of_reading(_PACKAGE)
