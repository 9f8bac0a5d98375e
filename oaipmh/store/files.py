"""Recognises the files that make up a store: ours, or that of another home folder."""

import os
from contextlib import suppress
from pathlib import Path

from oaipmh.settings import Settings
from oaipmh.store.database import store_location

_SQLITE_HEADER = b"SQLite format 3\0"
_DATABASE, _SETTINGS = "oaihub.sqlite", "oaihub.toml"
_LOCKS = "-locks"
#: What is kept beside a database has its name and one of these.
_SUFFIXES = ("", "-wal", "-shm", "-journal", _LOCKS)


def same_file(one: Path, other: Path) -> bool:
    """True if the paths lead to one file, or would if it existed."""
    with suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def role_of(path: Path, settings: Settings) -> str | None:
    """What the file is to a store, in words, or None.

    Call it before the store is opened: closing any handle of a SQLite file drops the process's locks on it.
    """
    names = (path.absolute(), Path(os.path.realpath(path)))
    if same_file(path, settings.home / _SETTINGS) or any(name.name.lower() == _SETTINGS for name in names):
        return "a store's settings file"
    ours = store_location(settings)
    databases = [ours] if isinstance(ours, Path) else []
    databases += [each for name in names for each in _possible_databases(name) if _is_database(each)]
    if any(same_file(path, each) for database in databases for each in _files_of(database, path)):
        return "part of a store or another SQLite database"
    return None


def _possible_databases(path: Path) -> list[Path]:
    beside = [str(path).removesuffix(suffix) for suffix in _SUFFIXES]
    return [*map(Path, beside), Path(str(path.parent).removesuffix(_LOCKS))]


def _is_database(path: Path) -> bool:
    if path.name.lower() == _DATABASE:
        return True
    # Reading from a pipe or a terminal would wait.
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    return False


def _files_of(database: Path, path: Path) -> list[Path]:
    """Any name in the folder of locks may become a lock, so that of `path` is among them."""
    locks = Path(f"{database}{_LOCKS}")
    beside = [Path(f"{name}{suffix}") for name in (database, os.path.realpath(database)) for suffix in _SUFFIXES]
    return [*beside, *locks.glob("*"), locks / Path(os.path.realpath(path)).name]
