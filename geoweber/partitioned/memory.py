"""Dask has its Linux workers hand freed memory back at once. Each array of a pass must then be mapped anew."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's options
_KEPT, _LARGEST_KEPT, _GLIBC_LARGEST_KEPT = 256 * 2**20, 32 * 2**20, 128 * 2**10

_lock, _tasks = threading.Lock(), 0


@contextmanager
def memory_kept() -> Iterator[None]:
    """Keep it while any of our tasks runs in this process, and then go back to the worker's own setting."""
    global _tasks
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    libc = ctypes.CDLL(None) if trim.isdecimal() and int(trim) < _KEPT and os.name == "posix" else None
    if libc is None or not hasattr(libc, "malloc_trim"):
        yield
        return
    with _lock:
        _tasks += 1
        libc.mallopt(_TRIM_THRESHOLD, _KEPT)
        libc.mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT)
    try:
        yield
    finally:
        with _lock:
            _tasks -= 1
            if _tasks == 0:
                largest = os.environ.get("MALLOC_MMAP_THRESHOLD_", "")
                libc.mallopt(_TRIM_THRESHOLD, int(trim))
                libc.mallopt(_MMAP_THRESHOLD, int(largest) if largest.isdecimal() else _GLIBC_LARGEST_KEPT)
                libc.malloc_trim(0)
