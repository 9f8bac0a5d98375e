"""Tunes Python's garbage collector and glibc's allocator for processing pages of records."""

import atexit
import ctypes
import gc
import os
import sys

_MB = 1024 * 1024
_M_MXFAST, _M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = 1, -1, -3, -8


def tune_process() -> None:
    # Records hold no reference cycles, and searching for cycles took a tenth of a large import's time.
    gc.set_threshold(50_000)
    # Nor need they be searched for while the process ends, which took a sixth of a short command's time.
    atexit.register(gc.freeze)
    # Our matrices are small, and the idle threads of numpy's BLAS would spin on the other processors.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # glibc would return each page's memory to the system, and ask for it again at once.
        mallopt(_M_MMAP_THRESHOLD, 8 * _MB)
        mallopt(_M_TRIM_THRESHOLD, 24 * _MB)
        # glibc would also keep a heap for each thread, at that thread's peak size.
        mallopt(_M_ARENA_MAX, 2)
        # Its fast bins only put off joining the many small blocks of a freed XML tree, which is slower afterwards.
        mallopt(_M_MXFAST, 0)
