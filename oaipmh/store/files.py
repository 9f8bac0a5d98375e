"""Recognises the files of a store, so that no command overwrites one. The store may be in another home folder."""

import os
from contextlib import suppress
from pathlib import Path

from oaipmh.settings import Settings
from oaipmh.store.database import store_location

_SQLITE_HEADER = b"SQLite format 3\0"
_DATABASE, _SETTINGS = "oaihub.sqlite", "oaihub.toml"
_LOCKS = "-locks"
#: The files of a SQLite database have its name followed by one of these.
_SUFFIXES = ("", "-wal", "-shm", "-journal", _LOCKS)


def same_file(first: Path, second: Path) -> bool:
    """True if the paths lead to the same file, or would if it existed."""
    with suppress(OSError):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def role_of(path: Path, settings: Settings) -> str | None:
    """Return a description of the file if it belongs to a store, or else None.

    Call it before the store is opened: closing any handle of a SQLite file drops the process's locks on it.
    """
    names = (path.absolute(), Path(os.path.realpath(path)))
    if same_file(path, settings.home / _SETTINGS) or any(name.name.lower() == _SETTINGS for name in names):
        return "a store's settings file"
    location = store_location(settings)
    databases = [location] if isinstance(location, Path) else []
    databases += [file for name in names for file in _possible_databases(name) if _is_database(file)]
    if any(same_file(path, file) for database in databases for file in _files_of(database, path)):
        return "part of a store or another SQLite database"
    return None


def _possible_databases(path: Path) -> list[Path]:
    beside = [str(path).removesuffix(suffix) for suffix in _SUFFIXES]
    return [*map(Path, beside), Path(str(path.parent).removesuffix(_LOCKS))]


def _is_database(path: Path) -> bool:
    if path.name.lower() == _DATABASE:
        return True
    # Reading from a pipe or a terminal would block.
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    return False


def _files_of(database: Path, path: Path) -> list[Path]:
    """Return the paths that belong to a database.

    Any name in its locks folder may become a lock, so the name of `path` in that folder is included.
    """
    locks = Path(f"{database}{_LOCKS}")
    beside = [Path(f"{name}{suffix}") for name in (database, os.path.realpath(database)) for suffix in _SUFFIXES]
    return [*beside, *locks.glob("*"), locks / Path(os.path.realpath(path)).name]
