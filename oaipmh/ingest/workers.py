"""Worker processes that run `transform`, and a thread that fetches the next page, while one page is stored.

Workers only compute. The caller transforms any record that they return no result for, so a failure loses only time.
"""

import logging
import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from typing import TypeVar

import msgspec

from harvester import Item
from metadata_formats import reading_version
from oaipmh.ingest import worker_process
from oaipmh.ingest.commit import Intake
from oaipmh.ingest.plan import SourceBatch
from oaipmh.ingest.transform import CHUNK_SIZE, Results, TransformContext, TransformedRecord
from oaipmh.store import backend, items

log = logging.getLogger(__name__)

#: Starting a process costs about as much as transforming this many records.
START_AFTER = 1000
#: So many sources that have never been harvested are sure to bring enough records.
_MANY_NEW_SOURCES = 20
#: The main process cannot keep more workers busy.
_MAX_WORKERS = 4
#: The pool counts as frozen after this many seconds without an answer, plus a second for each 100 KB of work.
FROZEN_SECONDS, _BYTES_PER_SECOND = 30, 100_000

#: Chunks of originals, each with the future of its results.
Pending = list[tuple[list[bytes], Future[bytes]]]
_decode = msgspec.msgpack.Decoder(list[TransformedRecord | None]).decode

_users_lock = threading.Lock()

Page = TypeVar("Page")


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    def __init__(self, size: int | None) -> None:
        """Without `size`, start a worker for each processor once `START_AFTER` records have come."""
        self._records_until_start = START_AFTER if size is None else 0
        default_size = min(processors(), _MAX_WORKERS) if processors() > 1 else 0
        self._size = default_size if size is None else size
        self._new_sources = 0
        self._executor: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()
        #: The size in bytes of each unfinished task.
        self._backlog: dict[Future[bytes], int] = {}

    def expect(self, records: int) -> None:
        """Count work that is to come, so that a large file has workers from its first record."""
        self._records_until_start -= records

    def expect_new_source(self) -> None:
        """Count a source that is about to be listed in full. For many, start the workers while the sources answer."""
        self._new_sources += 1
        if self._new_sources >= _MANY_NEW_SOURCES and self._size and not self._executor:
            self.expect(START_AFTER)
            try:
                for _ in range(self._size):
                    self._started().submit(int)
            except Exception as error:
                self._give_up(error)

    def submit(self, items: Sequence[Item], context: TransformContext) -> Pending:
        """Send the items to the workers. Return an empty list if the caller must transform them itself."""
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

    def _started(self) -> ProcessPoolExecutor:
        with self._lock:
            self._executor = self._executor or ProcessPoolExecutor(
                self._size, multiprocessing.get_context("spawn"), worker_process.start
            )
        return self._executor

    def _submit(self, originals: list[bytes], context: bytes) -> Future[bytes]:
        return self._started().submit(worker_process.transform_originals, originals, context, reading_version())

    def collect(self, pending: Pending) -> Results:
        """Wait for the results. There is none for a record that failed, or if the pool failed."""
        results: Results = {}
        for originals, future in pending:
            for seconds in backend.short_waits(FROZEN_SECONDS + sum(self._backlog.copy().values()) / _BYTES_PER_SECOND):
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
        """End the workers, even frozen ones, and take no more work. Return False if that was done before.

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
        """End the workers, without waiting for one that is still starting."""
        self._kill()
        if self._executor:
            self._executor.shutdown()


_users: list[Pool] = []


@contextmanager
def shared_pool(size: int | None) -> Iterator[Pool]:
    """Provide the pool that all concurrent runs share. It is closed when the last of them ends."""
    with _users_lock:
        _users.append(pool := _users[0] if _users else Pool(size))
    try:
        yield pool
    finally:
        with _users_lock:
            _users.pop()
            is_last = not _users
        if is_last:
            pool.close()


def prefetched(source: Iterator[Page]) -> Generator[Page, None, None]:
    """Yield what `source` yields, while a thread fetches the next page. `source` must not yield None."""
    with ThreadPoolExecutor(1, thread_name_prefix="prefetch") as executor:
        future = executor.submit(next, source, None)
        while (current := future.result()) is not None:
            future = executor.submit(next, source, None)
            yield current


def with_results(
    intake: Intake, pages: Iterator[Page], items_of: Callable[[Page], Sequence[Item]], again: bool = False
) -> Generator[tuple[Page, Results], None, None]:
    """Yield each page with the workers' results for it. `pages` is iterated in another thread."""
    store, run = intake.store, intake.run
    # After a page of unchanged records the next is likely the same, and is not looked up in the store twice.
    expects_changes = True

    def submit(page: Page) -> tuple[Page, Pending]:
        if not (expects_changes or again):
            return page, []
        batch = SourceBatch(items_of(page), again=again)
        with store.read() as connection:
            changed = batch.to_transform(
                {} if again else items.by_identifier(connection, intake.source.id, batch.item_keys())
            )
        pending = pool.submit(changed, intake.context)
        if pending or not changed:
            # The trees are most of a page's memory, and `transform` can parse an original again.
            for item in items_of(page):
                item.metadata, item.about = None, ()
        return page, pending

    with shared_pool(store.settings.harvest.processes) as pool, closing(prefetched(map(submit, pages))) as submitted:
        for page, pending in submitted:
            before, results = run.added + run.updated, pool.collect(pending)
            has_results = bool(results)
            pending.clear()
            yield page, results
            expects_changes = has_results or run.added + run.updated > before
