"""Decides whether a command may write to a path."""

from collections.abc import Iterable
from pathlib import Path

from oaipmh.errors import UsageError
from oaipmh.settings import Settings
from oaipmh.store import files


def check_output(path: Path, inputs: Iterable[Path], settings: Settings) -> None:
    """Raise `UsageError` if writing there would damage a store, or replace a file that the command reads."""
    role = files.role_of(path, settings)
    # A terminal may be both read and written.
    if path.is_file() and any(files.same_file(path, each) for each in inputs):
        role = "a file that this command reads"
    if role:
        raise UsageError(f"{path} is {role}, so nothing was written. Choose another file.")
