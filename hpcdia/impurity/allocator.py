"""Keep the work space of one evaluation for the next: page faults would cost up to a fifth."""

from __future__ import annotations

import numpy as np


def keep_small_arrays() -> None:
    """Once glibc has seen an array freed, it reuses the memory of any that are no larger."""
    np.empty(16_000_000, np.uint8)
