"""Writes a file atomically, and leaves no partial file behind, because that could hold classified text."""

import os
import re
import secrets
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from oaipmh.errors import OaihubError, UsageError

if os.name == "posix":
    import fcntl

_OPEN_FILES = Path("/proc/self/fd")
_OWNER_ACCESS = 0o600


@contextmanager
def atomic_write(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Yield a stream whose content replaces `path` when the block ends without an error.

    The new file gives no more access than the one that it replaces. A pipe, a device or a descriptor that the shell
    has opened is written in place.
    """
    in_place = _is_descriptor(path) or (path.exists() and not path.is_file())
    with suppress(OSError):
        mode &= path.stat().st_mode | _OWNER_ACCESS
    try:
        with ExitStack() as stack:
            # Replace the target of a symbolic link, not the link.
            opening = _open_in_place(path, mode) if in_place else _open_replacement(Path(os.path.realpath(path)), mode)
            try:
                stream = stack.enter_context(opening)
            except OSError as error:
                raise UsageError(f"{path} cannot be written: {error.strerror}. Choose another file.") from None
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OaihubError(f"{path} could not be written: {error.strerror}. Check the free space.") from None


def _is_descriptor(path: Path) -> bool:
    return path in (Path("/dev/stdout"), Path("/dev/stderr")) or path.parent in (Path("/dev/fd"), _OPEN_FILES)


@contextmanager
def _open_in_place(path: Path, mode: int) -> Iterator[BinaryIO]:
    """Append if the path leads to a regular file, because the shell may have opened it with `>>`."""
    with path.open("ab" if path.is_file() else "wb") as stream:
        if path.is_file():
            with suppress(PermissionError):
                path.chmod(path.stat().st_mode & mode)
        yield stream


@contextmanager
def _open_replacement(target: Path, mode: int) -> Iterator[BinaryIO]:
    """Write a temporary file, then rename it. If possible it has no name until then, so a kill leaves nothing."""
    _remove_abandoned(target)
    partial = target.with_name(f".oaihub-{secrets.token_hex(8)}.partial")
    with _remove_on_exit(partial):
        unnamed = _open_unnamed(target.parent, mode)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        with os.fdopen(os.open(partial, flags, mode) if unnamed is None else unnamed, "wb") as stream:
            # A file system may have no locks.
            with suppress(OSError):
                _lock(stream)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if unnamed is not None:
                # Only linkat follows this link. src_dir_fd makes Python call it, and is ignored for an absolute path.
                os.link(_OPEN_FILES / str(unnamed), partial, src_dir_fd=unnamed)
            if os.name != "posix":
                # Windows cannot rename an open file. Other systems keep the lock until after the rename.
                stream.close()
            partial.replace(target)


def _open_unnamed(folder: Path, mode: int) -> int | None:
    """Open a file that has no name. Return None outside Linux, and on file systems such as NFS."""
    if hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, mode)
    return None


@contextmanager
def _remove_on_exit(partial: Path) -> Iterator[None]:
    """Remove the partial file when the block ends, or on a fatal signal, which would run no `finally`."""

    def remove_and_exit(number: int, _frame: object) -> None:
        with suppress(OSError):
            partial.unlink()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    with ExitStack() as stack:
        stack.callback(partial.unlink, missing_ok=True)
        for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if threading.current_thread() is threading.main_thread() and signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, remove_and_exit))
        yield


def _lock(stream: BinaryIO) -> None:
    """Lock the file, or raise `OSError` if another process is writing it. Windows itself protects an open file."""
    if os.name == "posix":
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_abandoned(target: Path) -> None:
    """Remove the partial files that killed processes left in the folder. Release 0.1.0 named them after the target."""
    partial_name = re.compile(rf"(\.oaihub-[0-9a-f]{{16}}|{re.escape(target.name)}\.[0-9]+)\.partial")
    for path in target.parent.glob("*.partial"):
        with suppress(OSError):
            if partial_name.fullmatch(path.name) and path.is_file():
                with path.open("r+b") as stream:
                    _lock(stream)
                path.unlink()
