"""Versions of reading and writing, by which a store knows that its records were processed by older code."""

import hashlib
import threading
from functools import cache
from pathlib import Path

WRITING_VERSION = 2
"""Increase this whenever a writer's output changes for the same stored record. A test checks it."""

_PACKAGE = Path(__file__).parent
#: Hundreds of harvests may begin together, and each would read every file.
_lock = threading.Lock()


def digest_of_reading(package: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*"), key=Path.as_posix):
        name = path.relative_to(package).as_posix()
        if path.suffix in (".py", ".tsv") and not name.startswith(("writers/", "validation/", "versions.py")):
            # Read as text, so that a checkout with other line ends gives the same digest.
            digest.update(f"{name}\0{path.read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:16]


_cached_digest = cache(digest_of_reading)


def reading_version() -> str:
    """Return a digest that changes whenever a reader, a normaliser or a vocabulary changes."""
    with _lock:
        return _cached_digest(_PACKAGE)
