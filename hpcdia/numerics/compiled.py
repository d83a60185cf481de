"""The decorator for every compiled kernel, with a disk cache that cannot fail a run.

numba's `cache=True` raises on a damaged file or a full disk, numbers its files through an index
that concurrent processes overwrite, and ignores changes outside the kernel's own file. This module
keeps numba's choice of folder and its serialisation, and replaces the files.

Importing numba is slow, so import a module of kernels only where they are needed.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from hpcdia.numerics.sources import source_digest

_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function on its first call with each signature, and cache the result.

    The kernel releases the GIL, so that a rank can answer its messages meanwhile. The compiler may
    reorder its sums and fuse its multiplications with additions. As in numpy, a division by zero
    raises nothing, since that check would keep a loop from being vectorised.
    """
    kernel: Any = numba.njit(nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")(
        function
    )
    with suppress(RuntimeError, OSError):  # no folder is writable, or the source is unreadable
        kernel._cache = _KernelCache(function)
    return kernel


class _KernelCache(FunctionCache):
    """Treats any error as a cache miss, which costs only a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        sources = source_digest(sys.modules[function.__module__])
        self._cache_file = _KernelFiles(Path(self.cache_path), name, sources)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _KernelFiles:
    """One file for each of numba's keys, which hold the signature and the processor.

    The name of a file follows from its key, so there is no index and no need for a lock. Its
    checksum covers its name and the sources too, so a stale file counts as a damaged one.
    """

    def __init__(self, folder: Path, name: str, sources: bytes) -> None:
        self._folder, self._name, self._sources = folder, name, sources

    def load(self, key: object) -> Any:
        path = self._path(key)
        content = path.read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        # Damaged machine code can unpickle without an error, and then crash or give wrong numbers.
        return pickle.loads(payload) if checksum == self._checksum(path, payload) else None

    def save(self, key: object, data: object) -> None:
        path, payload = self._path(key), dumps(data)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.partial")
        try:
            draft.write_bytes(self._checksum(path, payload) + payload)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr((key, _VERSIONS)).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:32]}.kernel"

    def _checksum(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(self._sources + path.name.encode() + payload).digest()
