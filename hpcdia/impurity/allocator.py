"""Keep the work space of one evaluation for the next: page faults would cost up to a fifth."""

from __future__ import annotations

import ctypes
import platform
from functools import cache

import numpy as np

_M_TOP_PAD, _M_MMAP_THRESHOLD = -2, -3  # of glibc's mallopt


def keep_small_arrays() -> None:
    """Once glibc has seen an array freed, it reuses the memory of any that are no larger."""
    np.empty(16_000_000, np.uint8)


@cache
def keep_long_vectors() -> None:
    """A worker thread has heaps of 64 MB, which glibc hands back unless it is told to keep more."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32_000_000)
        mallopt(_M_TOP_PAD, 128_000_000)
