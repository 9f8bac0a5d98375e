"""Decides whether a command may write to a path."""

import os
from collections.abc import Iterable
from pathlib import Path

from oaipmh.errors import UsageError
from oaipmh.operations.backup import is_backup
from oaipmh.settings import Settings
from oaipmh.store import files


def check_output(path: Path, inputs: Iterable[Path], settings: Settings, is_new_backup: bool = False) -> None:
    """Raise `UsageError` if writing there would damage a store, or replace a backup or an input."""
    role = files.role_of(path, settings)
    # A terminal may be both read and written.
    if path.is_file() and any(files.same_file(path, input_path) for input_path in inputs):
        role = "a file that this command reads"
    elif path.is_file() and not (role or is_new_backup) and os.access(path, os.R_OK) and is_backup(path):
        role = "a backup of a store"
    if role:
        raise UsageError(f"{path} is {role}, so nothing was written. Choose another file.")
