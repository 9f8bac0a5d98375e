"""The code that runs in a worker process. Its imports are late, so that a new worker ignores Ctrl-C from the start."""

import gc
import logging
import multiprocessing
import os
import pickle
import signal
import threading
from functools import lru_cache

import msgspec

from oaipmh.process_tuning import tune_process

#: Cached, since a context compiles its rules and stylesheet on first use.
_load_context = lru_cache(maxsize=64)(pickle.loads)


def start() -> None:
    # Ctrl-C is for the parent, which first stores the current page.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # The parent transforms a failed record again, and logs the cause in its own format.
    logging.disable()
    tune_process()
    import oaipmh.ingest.transform  # noqa: F401

    gc.freeze()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(1)


def transform_originals(originals: list[bytes], pickled_context: bytes, parent_version: str) -> bytes:
    """Return a MessagePack list with a `TransformedRecord` for each original, or None where it failed."""
    from harvester import Item
    from metadata_formats import reading_version
    from oaipmh.ingest.transform import Failure, transform

    if reading_version() != parent_version:
        raise RuntimeError("oaihub was upgraded while it ran")
    results = transform([Item(None, original=original) for original in originals], _load_context(pickled_context))
    return msgspec.msgpack.encode([None if isinstance(result, Failure) else result for result in results])
