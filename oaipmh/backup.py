"""Writes and restores backups. A backup is one file that holds a whole store, from either kind of database.

The file is a Zstandard stream of frames. Each frame is a four-byte length followed by MessagePack data. The header
comes first, then the tables' rows, and last an empty frame followed by the SHA-256 of all the frames.
"""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec
import zstandard

from harvester.datestamps import format_datestamp
from oaipmh.atomic_write import atomic_write
from oaipmh.errors import OaihubError, UsageError
from oaipmh.logs import one_line
from oaipmh.settings import Settings
from oaipmh.store import Store, Writer, change_log, database, dump, migrations, sources
from oaipmh.store.dump import Rows

_SIGNATURE = b"oaihub backup 1\n"
_CHUNK_BYTES = 1 << 20


class Header(msgspec.Struct):
    revision: str
    made_at: int


class Contents(msgspec.Struct):
    made_at: int
    sources: int
    records: int


def back_up(store: Store, path: Path) -> Contents:
    """Write a backup from one snapshot of the store, so that harvests can keep running."""
    if path.is_file() and path.stat().st_size:
        _require_replaceable(store, path)
    digest, counts = hashlib.sha256(), Counter[str]()
    # Only the owner may read it, because it holds classified records and passwords.
    with (
        atomic_write(path, 0o600) as file,
        zstandard.ZstdCompressor().stream_writer(file, closefd=False) as stream,
        store.read() as connection,
    ):

        def write_frame(data: bytes) -> None:
            for part in (len(data).to_bytes(4), data):
                digest.update(part)
                stream.write(part)

        header = Header(migrations.REVISIONS[-1], store.now())
        stream.write(_SIGNATURE)
        write_frame(msgspec.msgpack.encode(header))
        for rows in dump.dump(connection):
            counts[rows.table] += len(rows.values)
            write_frame(msgspec.msgpack.encode(rows))
        write_frame(b"")
        stream.write(digest.digest())
    return Contents(header.made_at, counts["sources"], counts["originals"])


def _require_replaceable(store: Store, path: Path) -> None:
    if not is_backup(path):
        raise UsageError(f"{path} is there already, and is not a backup. Choose another file.")
    with store.read() as connection:
        # If the store was lost, the nightly job must not replace the last good backup with a new, empty store.
        if not sources.all_sources(connection, include_removed=True):
            raise UsageError(f"the store is empty, so {path} was not replaced. Check --home and database_url.")


def is_backup(path: Path) -> bool:
    with suppress(zstandard.ZstdError), zstandard.open(path, "rb") as stream:
        return bool(stream.read(len(_SIGNATURE)) == _SIGNATURE)
    return False


def _damaged(path: Path) -> OaihubError:
    return OaihubError(f"{path} is damaged or cut off, and nothing was restored. Use another backup.")


def _read_frames(path: Path) -> Iterator[bytes]:
    """Yield the backup's frames. Raises, at the latest after the last frame, if the file is damaged."""
    digest = hashlib.sha256()

    def read(stream: Any, size: int) -> bytes:
        # Read in chunks, because a damaged length may claim gigabytes.
        data = bytearray()
        while len(data) < size:
            if not (chunk := stream.read(min(size - len(data), _CHUNK_BYTES))):
                raise _damaged(path)
            data += chunk
        digest.update(data)
        return bytes(data)

    try:
        with zstandard.open(path, "rb") as stream:
            stream.read(len(_SIGNATURE))
            while size := int.from_bytes(read(stream, 4)):
                yield read(stream, size)
            if digest.digest() != stream.read(digest.digest_size):
                raise _damaged(path)
    except zstandard.ZstdError:
        raise _damaged(path) from None


def restore_backup(settings: Settings, path: Path) -> Contents:
    """Fill an empty store from a backup. The whole file is checked before the store is opened."""
    if not path.is_file():
        raise UsageError(f"there is no file {path}. Check the path.")
    if not is_backup(path):
        raise OaihubError(f"{path} is not a file that `oaihub backup` wrote, or is damaged from its start.")
    for _ in _read_frames(path):
        pass
    header = msgspec.msgpack.decode(next(_read_frames(path)), type=Header)
    if header.revision not in migrations.REVISIONS:
        raise OaihubError(f"{path} was written by a newer release of oaihub. Upgrade oaihub.")
    counts = Counter[str]()

    def read_rows() -> Iterator[Rows]:
        for frame in islice(_read_frames(path), 1, None):
            rows = Rows(*msgspec.msgpack.decode(frame))
            counts[rows.table] += len(rows.values)
            yield rows

    def log_restore(writer: Writer) -> None:
        change_log.add(writer, "backup restored", one_line(path.name), format_datestamp(header.made_at))

    with Store(settings) as store:
        dump.load(store, header.revision, read_rows(), log_restore)
    return Contents(header.made_at, counts["sources"], counts["originals"])


def check_output(path: Path, inputs: Iterable[Path], settings: Settings, is_new_backup: bool = False) -> None:
    """Raise `UsageError` if writing there would damage a store, or replace a backup or an input."""
    role = database.describe_store_file(path, settings)
    # A terminal may be both read and written.
    if path.is_file() and any(database.same_file(path, input_path) for input_path in inputs):
        role = "a file that this command reads"
    elif path.is_file() and not (role or is_new_backup) and os.access(path, os.R_OK) and is_backup(path):
        role = "a backup of a store"
    if role:
        raise UsageError(f"{path} is {role}, so nothing was written. Choose another file.")
