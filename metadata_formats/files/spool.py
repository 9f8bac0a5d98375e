"""Pieces that are too many to hold, set aside in the temporary folder and found again by their number."""

import tempfile
from array import array
from contextlib import suppress

_HELD = 1024 * 1024


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)
        self._ends = array("Q", [0])
        #: What follows the file's last byte, and is not written yet.
        self._tail = bytearray()
        self._written = 0

    def __len__(self) -> int:
        return len(self._ends) - 1

    def close(self) -> None:
        with suppress(OSError):  # On a full disk it tries again to write what nobody will read.
            self._file.close()

    def add(self, piece: bytes) -> None:
        self._tail += piece
        self._ends.append(self._written + len(self._tail))
        if len(self._tail) > _HELD:
            self._write()

    def _write(self) -> None:
        try:
            self._file.seek(self._written)
            self._file.write(self._tail)
            self._file.flush()
        except OSError as error:
            raise OSError(error.errno, error.strerror, tempfile.gettempdir()) from None
        self._written, self._tail = self._ends[-1], bytearray()

    def size_of(self, number: int) -> int:
        return self._ends[number + 1] - self._ends[number]

    def __getitem__(self, number: int) -> bytes:
        if number < 0:
            raise IndexError(f"no piece has the number {number}")
        start, end = self._ends[number], self._ends[number + 1]
        if start >= self._written:
            return bytes(self._tail[start - self._written : end - self._written])
        self._file.seek(start)
        return self._file.read(end - start)
