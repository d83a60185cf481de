"""Writing the result file: by all ranks through parallel HDF5, or else by rank 0 alone."""

from __future__ import annotations

import fcntl
import logging
import shutil
import zlib
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from hpcdia.parallel.communicator import Communicator
from hpcdia.storage.columns import Arrays, pack, widened
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import Finished
from hpcdia.storage.files import replacing
from hpcdia.storage.format_2 import completed_json
from hpcdia.storage.result_file import Metadata, add_metadata, opened, stored_type, write_serially

Checksums = dict[str, tuple[slice, int]]  # array → the rows that a rank wrote, and their checksum

log = logging.getLogger(__name__)


def collect(
    communicator: Communicator, output: Path, description: Description, finished: Finished
) -> None:
    """From rank 0, write a new file and rename it to `output`.

    The job's rows are taken out of `finished`, so that their memory is free once they are packed.
    """
    orbitals = description.orbitals
    texts = [completed_json(t, finished.pop(t), orbitals) for t in description.targets]
    metadata = Metadata(description, finished, "serial", communicator.size)
    with replacing(output) as draft:
        if communicator.size > 1 and h5py.get_config().mpi:
            obstacle = _obstacle(draft, texts) or _write_together(communicator, draft, texts)
            if obstacle is None:
                add_metadata(draft, metadata._replace(writer="mpio"))
                return
            log.warning("rank 0 writes the file alone, since %s", obstacle)
        texts.reverse()
        write_serially(draft, pack(texts.pop() for _ in description.targets), metadata)


def _obstacle(draft: Path, texts: list[str]) -> str | None:
    """Look for what would make MPI-IO abort or hang, where a plain write gives a plain error."""
    with open(draft, "wb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # NFS and Lustre treat both kinds of lock as one, so the first would block the second.
            fcntl.lockf(file, fcntl.LOCK_UN)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return "the file system has no locks, which MPI-IO relies on"
    if shutil.disk_usage(draft).free < 2 * sum(map(len, texts)) + 1e6:
        return "the disk is nearly full"
    return None


def _write_together(communicator: Communicator, draft: Path, texts: list[str]) -> str | None:
    """Return None, or what went wrong."""
    edges = [len(texts) * rank // communicator.size for rank in range(communicator.size + 1)]
    shares = [texts[start:end] for start, end in zip(edges, edges[1:])]
    with communicator.guarded():
        communicator.call_others(_write_share, draft)
        reports = _write_share(communicator, draft, shares)
    # MPI-IO can lose a write without an error, and the checkpoint is about to be removed.
    try:
        with opened(draft) as file:
            for checksums in reports:
                if isinstance(checksums, str):
                    return f"parallel HDF5 failed: {checksums}"
                for name, (rows, checksum) in checksums.items():
                    if zlib.crc32(file[name][rows].tobytes()) != checksum:
                        return f"parallel HDF5 did not store all of {name}"
    except (OSError, KeyError) as error:
        return f"parallel HDF5 left no readable file: {error}"
    return None


def _write_share(
    communicator: Communicator, draft: Path, shares: Sequence[list[str]] | None = None
) -> list[Checksums | str]:
    arrays = pack(communicator.mpi.scatter(shares))
    layouts = communicator.allgather(
        {name: (len(array), array.shape[1:], array.dtype) for name, array in arrays.items()}
    )
    try:
        with h5py.File(draft, "w", driver="mpio", comm=communicator.mpi) as file:
            # Creating is collective, so it is all done before any rank can fail on its own write.
            places = {}
            for name in arrays:
                lengths, shapes, types = zip(*(layout[name] for layout in layouts))
                widest = stored_type(max(types, key=lambda dtype: dtype.itemsize))
                dataset = file.create_dataset(name, (sum(lengths), *max(shapes)), widest)
                places[name] = dataset, sum(lengths[: communicator.rank])
            checksums: Checksums | str = _fill(places, arrays)
    except (OSError, RuntimeError, ValueError) as error:
        checksums = str(error)
    return communicator.allgather(checksums)


def _fill(places: dict[str, tuple[h5py.Dataset, int]], arrays: Arrays) -> Checksums:
    """The writes are independent: a collective one hangs if a rank has no rows."""
    checksums = {}
    for name, (dataset, start) in places.items():
        array = widened(arrays[name], dataset.shape[1:])
        array = np.asarray(array, dataset.dtype).view(dataset.dtype)
        if len(array):
            rows = slice(start, start + len(array))
            dataset[rows] = array
            checksums[name] = rows, zlib.crc32(array.tobytes())
    return checksums
