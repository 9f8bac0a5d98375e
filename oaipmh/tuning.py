"""Suits Python's and the C library's handling of memory to work on pages of records."""

import gc

_ROOMY = 12 * 1024 * 1024


def tune_process() -> None:
    # Pages hold no cycles, and looking for them took a tenth of a large import.
    gc.set_threshold(50_000)
    # Once glibc has freed a block so large, it keeps twice as much for reuse (see M_MMAP_THRESHOLD in mallopt(3)).
    # Otherwise it returns each page's memory to the system, and asks for it again at once.
    bytes(_ROOMY)
