"""The layout of the HDF5 file.

h5py gets open Python files, not names. So HDF5 takes no locks, which fail on many cluster file
systems, and a full disk is an ordinary OSError.
"""

from __future__ import annotations

import io
import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hpcdia._version import __version__
from hpcdia.errors import InputError
from hpcdia.scans.tables import TABLES
from hpcdia.storage.columns import RELEASES, Arrays, rows_by_target
from hpcdia.storage.description import FORMAT, FORMAT_VERSION, Description, check_format
from hpcdia.storage.encoding import Finished, rows_to_json, target_fields, target_from, to_json
from hpcdia.storage.format_1 import upgrade_json, upgrade_rows

_UNKNOWN_UNIT = "the unit of the band, in which the hopping is 1 unless the job sets it"


class Metadata(NamedTuple):
    """All that a file holds besides its tables."""

    description: Description
    set_aside: Finished  # results that an earlier form of the job asked for
    writer: str  # mpio or serial
    ranks: int


class ResultFile(NamedTuple):
    metadata: Metadata
    arrays: Arrays

    def finished(self) -> Finished:
        targets = self.metadata.description.targets
        rows = rows_by_target(self.arrays, len(targets))
        if RELEASES in self.arrays:
            texts = map(rows_to_json, rows, map(bytes.decode, self.arrays[RELEASES]))
        else:
            texts = map(upgrade_rows, targets, rows)
        return {**self.metadata.set_aside, **dict(zip(targets, texts))}


def write_serially(path: Path, arrays: Arrays, metadata: Metadata) -> None:
    """HDF5 does not survive a failed write well, so the file is put together in memory.

    `arrays` is emptied meanwhile, so that the tables are not held twice.
    """
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        for name in list(arrays):
            array = arrays.pop(name)
            file.create_dataset(name, data=array.view(stored_type(array.dtype)))
        _write_metadata(file, metadata)
    path.write_bytes(image.getbuffer())


def add_metadata(path: Path, metadata: Metadata) -> None:
    """Complete a file that holds only arrays: the mpio driver cannot write text of any length."""
    with opened(path, "r+") as file:
        _write_metadata(file, metadata)


def stored_type(dtype: np.dtype) -> np.dtype:
    return h5py.string_dtype("utf-8", dtype.itemsize) if dtype.kind == "S" else dtype


@contextmanager
def opened(path: Path, mode: str = "r") -> Iterator[h5py.File]:
    with open(path, mode + "b") as stream, h5py.File(stream, mode) as file:
        yield file


def read_result_file(path: Path) -> ResultFile | None:
    """Return None if there is no such file, and raise InputError if it is not a valid result."""
    try:
        with open(path, "rb") as stream:
            if stream.read(4) != b"\x89HDF":
                raise InputError(f"{path} is not an hpcdia result: it is not an HDF5 file")
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        with opened(path) as file:
            check_format(path, file.attrs.get("format"), file.attrs.get("format_version"))
            return ResultFile(_read_metadata(file), _read_arrays(file))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is damaged or cut short: {error}") from error


def _write_metadata(file: h5py.File, metadata: Metadata) -> None:
    description = metadata.description
    file.attrs.update(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        created=datetime.now(timezone.utc).isoformat(timespec="seconds"),
        writer=metadata.writer,
        ranks=metadata.ranks,
        units=f"energy: {description.lattice.get('unit', _UNKNOWN_UNIT)}; k_B = 1",
    )
    file["job"] = description.job
    file.create_group("versions").attrs.update(_versions())
    file.create_group("physics").attrs.update(description.physics)
    lattice = file.create_group("lattice")
    for key, value in description.lattice.items():
        (lattice if isinstance(value, np.ndarray) else lattice.attrs)[key] = value
    file["resume/targets"] = to_json(list(map(target_fields, description.targets)))
    set_aside = [(target_fields(target), rows) for target, rows in metadata.set_aside.items()]
    file["resume/set_aside"] = to_json(set_aside)
    file["resume"].attrs["restarted_by"] = description.restarted_by
    for table, columns in TABLES.items():
        file[table].attrs["columns"] = [column.name for column in columns]
        for column in columns:
            file[table][column.name].attrs.update(unit=column.unit, meaning=column.meaning)


def _read_metadata(file: h5py.File) -> Metadata:
    lattice = {key: _plain(value) for key, value in file["lattice"].attrs.items()}
    lattice.update((key, dataset[()]) for key, dataset in file["lattice"].items())
    targets = [target_from(fields) for fields in json.loads(file["resume/targets"][()])]
    description = Description(
        file["job"][()].decode(),
        dict(file["physics"].attrs),
        lattice,
        targets,
        file["resume"].attrs.get("restarted_by", ""),
    )
    set_aside = {target_from(key): rows for key, rows in json.loads(file["resume/set_aside"][()])}
    return Metadata(
        description,
        {target: upgrade_json(target, rows) for target, rows in set_aside.items()},
        file.attrs["writer"],
        int(file.attrs["ranks"]),
    )


def _read_arrays(file: h5py.File) -> Arrays:
    tables = [table for table in TABLES if table in file]
    groups = ("resume/rows", *tables, *(f"missing/{table}" for table in tables))
    paths = [f"{group}/{name}" for group in groups if group in file for name in file[group]]
    return {path: file[path][()] for path in (*paths, RELEASES) if path in file}


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _versions() -> dict[str, str]:
    versions = {
        "hpcdia": __version__,
        "python": platform.python_version(),
        "hdf5": h5py.version.hdf5_version,
    }
    for package in ("numpy", "scipy", "h5py", "mpi4py"):
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            versions[package] = "unknown"
    return versions
