"""A list of byte strings in a temporary SQLite table, for an import that is too large to hold in memory."""

import errno
import sqlite3
from array import array


class Spool:
    def __init__(self) -> None:
        # An empty name makes a temporary database, which the system deletes even if the process is killed.
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript("PRAGMA journal_mode = OFF; CREATE TABLE pieces (data BLOB)")
        self._sizes = array("Q")

    def __len__(self) -> int:
        return len(self._sizes)

    def close(self) -> None:
        self._database.close()

    def add(self, piece: bytes) -> None:
        self._execute("INSERT INTO pieces (rowid, data) VALUES (?, ?)", len(self), piece)
        self._sizes.append(len(piece))

    def size_of(self, number: int) -> int:
        return self._sizes[number]

    def __getitem__(self, number: int) -> bytes:
        if not 0 <= number < len(self):
            raise IndexError(f"no piece has the number {number}")
        return bytes(self._execute("SELECT data FROM pieces WHERE rowid = ?", number).fetchone()[0])

    def _execute(self, statement: str, *values: object) -> sqlite3.Cursor:
        try:
            return self._database.execute(statement, values)
        except sqlite3.OperationalError as error:
            raise OSError(errno.EIO, str(error), "the temporary folder") from None
