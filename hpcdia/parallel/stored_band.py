"""A stored run keeps its band where the same band file is now read differently.

That happens when side files have appeared, or when an earlier release passed over them.
"""

from __future__ import annotations

import logging
from contextlib import suppress
from pathlib import Path

import numpy as np

from hpcdia.errors import InputError
from hpcdia.job.reader import Job, lattice_options, with_lattice
from hpcdia.lattice.base import Lattice
from hpcdia.storage.band import StoredModel
from hpcdia.storage.description import Description

_MATRICES = ("hoppings", "hamiltonians")

log = logging.getLogger(__name__)


def with_stored_band(job: Job, stored: Description, output: Path) -> Job:
    """Return the job on the stored band if only its reading has changed, or else as it is."""
    lattice = job.setup.lattice
    if stored.physics.get("lattice") == job.physics["lattice"]:
        return job
    if not (_has_same_file(stored, lattice) and _has_same_options(stored, job)):
        return job
    band = StoredModel(stored.lattice, stored.physics).lattice
    band.origin = lattice.origin._replace(notes=(f"as stored in {output.name}",), warnings=())
    changes = []
    if not _has_matrices(stored, lattice):
        changes.append("with other hoppings, from its _wsvec.dat or its centres")
    if not np.array_equal(stored.lattice.get("atoms", ()), lattice.parameters.get("atoms", ())):
        changes.append("with other correlated atoms")
    log.warning(
        "%s keeps the band that it was computed with, for new points too. %s is now read %s. "
        "To compute with that reading, choose another output with -o, or use --restart",
        output,
        lattice.origin.file,
        " and ".join(changes) or "differently",
    )
    return with_lattice(job, band)


def _has_matrices(stored: Description, lattice: Lattice) -> bool:
    return any(
        key in stored.lattice
        and np.array_equal(stored.lattice[key], lattice.parameters.get(key, ()))
        for key in _MATRICES
    )


def _has_same_file(stored: Description, lattice: Lattice) -> bool:
    """The stored matrices are the file's, with or without what its side files change."""
    if _has_matrices(stored, lattice):
        return True
    unshifted = lattice.origin.unshifted
    return unshifted is not None and np.array_equal(stored.lattice.get("hoppings", ()), unshifted)


def _has_same_options(stored: Description, job: Job) -> bool:
    """The job asks for the same as before, or spells out the atoms that were found before."""
    with suppress(InputError):
        if lattice_options(job.path, stored.job) == lattice_options(job.path, job.text):
            return True
    old = StoredModel(stored.lattice, stored.physics).lattice.parameters
    new = job.setup.lattice.parameters
    return all(np.array_equal(old.get(k, ()), new.get(k, ())) for k in {*old, *new} - {*_MATRICES})
