"""A pool of worker processes, which run `transform` while the main process fetches and stores.

Workers only compute. The caller transforms whatever they give no result for, so a failed pool costs time and no record.
"""

import logging
import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import contextmanager

import msgspec

from harvester import Item
from metadata_formats import reading_version
from oaipmh.ingest import worker_process
from oaipmh.ingest.transform import CHUNK_SIZE, Context, Results, TransformedRecord
from oaipmh.store import stopping

log = logging.getLogger(__name__)
#: Starting a process costs about as much as transforming this many records.
START_AFTER = 1000
#: The main process cannot keep more workers busy.
_MOST_WORKERS = 4
#: The pool counts as frozen after so many seconds without an answer, and one more for each 100 KB that it was given.
FROZEN_SECONDS, _BYTES_A_SECOND = 30, 100_000

#: Chunks of originals, each with the future of its results.
Pending = list[tuple[list[bytes], Future[bytes]]]
_decode = msgspec.msgpack.Decoder(list[TransformedRecord | None]).decode


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    def __init__(self, size: int | None) -> None:
        """With no `size`, there is a worker for each processor, but only once there has been enough to do."""
        self._records_until_start = START_AFTER if size is None else 0
        self._size = size if size is not None else min(processors(), _MOST_WORKERS) if processors() > 1 else 0
        self._executor: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()
        #: The bytes of work behind each future that is not done.
        self._backlog: dict[Future[bytes], int] = {}

    def expect(self, records: int) -> None:
        """Count work that is to come, so that a large file has workers from its first record."""
        self._records_until_start -= records

    def submit(self, items: Sequence[Item], context: Context) -> Pending:
        """Returns nothing if the work is left to the caller."""
        self.expect(len(items))
        if self._records_until_start >= 0 or not self._size:
            return []
        pending, pickled = [], pickle.dumps(context)
        try:
            for start in range(0, len(items), CHUNK_SIZE):
                originals = [item.original for item in items[start : start + CHUNK_SIZE]]
                pending.append((originals, future := self._submit(originals, pickled)))
                self._backlog[future] = sum(map(len, originals))
                future.add_done_callback(self._backlog.pop)
        except Exception as error:
            self._give_up(error)
        return pending

    def _submit(self, originals: list[bytes], context: bytes) -> Future[bytes]:
        with self._lock:
            self._executor = self._executor or ProcessPoolExecutor(
                self._size, multiprocessing.get_context("spawn"), worker_process.start
            )
        return self._executor.submit(worker_process.transform_originals, originals, context, reading_version())

    def collect(self, pending: Pending) -> Results:
        """Wait for the results. Those of a record that failed, or of a pool that failed, are missing."""
        results: Results = {}
        for originals, future in pending:
            for seconds in stopping.short_waits(FROZEN_SECONDS + sum(self._backlog.copy().values()) / _BYTES_A_SECOND):
                if not self._size or wait([future], seconds).done:
                    break
            try:
                records = _decode(future.result(0))
            except Exception as error:
                self._give_up(error)
            else:
                results |= {original: record for original, record in zip(originals, records, strict=True) if record}
        return results

    def _give_up(self, error: Exception) -> None:
        if self._kill():
            log.warning("A worker process failed (%r). The work is done without workers, more slowly.", error)

    def _kill(self) -> bool:
        """End the workers, even frozen ones, and take no more work. False if that was done before.

        The executor has no public way to do this before Python 3.14.
        """
        with self._lock:
            was_open, self._size = bool(self._size), 0
            if executor := self._executor:
                if was_open:
                    # With our own ends of its pipes open, its threads would wait for ever on half a message.
                    executor._result_queue._writer.close()  # type: ignore[attr-defined]
                    if sys.version_info < (3, 11, 5):
                        executor._call_queue._reader.close()  # type: ignore[attr-defined]
                for process in list(executor._processes.values()):
                    process.kill()
        return was_open

    def close(self) -> None:
        """Does not wait for a worker that is still starting."""
        self._kill()
        if self._executor:
            self._executor.shutdown()


_sharing = threading.Lock()
_users: list[Pool] = []


@contextmanager
def shared_pool(size: int | None) -> Iterator[Pool]:
    """Runs that overlap share one pool, which ends with the last of them."""
    with _sharing:
        _users.append(pool := _users[0] if _users else Pool(size))
    try:
        yield pool
    finally:
        with _sharing:
            _users.pop()
            is_last = not _users
        if is_last:
            pool.close()
