"""The parts of an evaluation on their way to another rank. It has the job's lattice already."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hpcdia.impurity.sharing import one_thread
from hpcdia.lattice.base import Lattice


def packed(part: Callable[[], Any], lattice: Lattice) -> bytes:
    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: object) -> str | None:
            return "lattice" if obj is lattice else None

    Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(part)
    return stream.getvalue()


def result_of(part: bytes, lattice: Lattice) -> bytes | None:
    """Return the pickled result, or None on an error, which the part's owner will then hit."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: object) -> Lattice:
            return lattice

    with suppress(Exception), one_thread():
        return pickle.dumps(Unpickler(io.BytesIO(part)).load()(), pickle.HIGHEST_PROTOCOL)
    return None
