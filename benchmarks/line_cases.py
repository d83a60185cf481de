"""Seeded scans for the lines of a phase diagram, each with the sizes at which it is compared."""

from __future__ import annotations

import tempfile
import warnings
from typing import Any

import numpy as np

import hpcdia
from benchmarks.cases import SYMMETRIC, Kind, logarithmic
from benchmarks.sweep import BIPARTITE, Asked, tidy
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.tables import UNCERTAIN
from hpcdia.scans.task import Row


def _mott_lines(random: np.random.Generator) -> Asked:
    """Draw one T below the critical point of N = 2, and one for the Widom line."""
    lattice = SYMMETRIC[random.integers(len(SYMMETRIC))]
    if random.random() < 0.3:
        lattice = {"name": "bethe", "t": tidy(random.uniform(0.5, 2))}
    cold = 0.0 if random.random() < 0.25 else logarithmic(random, 0.004, 0.02)
    spread = make_lattice(lattice).spread
    T = [tidy(spread * T) for T in (cold, random.uniform(0.06, 0.07))]
    return {"lattice": lattice, "scans": [{"kind": "boundaries", "T": T}]}


def _doping_lines(random: np.random.Generator) -> Asked:
    scan = {"U": tidy(random.uniform(5.3, 6.3)), "T": logarithmic(random, 0.003, 0.006)}
    return {"scans": [{"kind": "boundaries", **scan}]}


def _ordering(random: np.random.Generator) -> Asked:
    """Draw a half-filled antiferromagnet, or a superconductor."""
    lattice = BIPARTITE[random.integers(len(BIPARTITE))]
    U = tidy(make_lattice(lattice).spread * random.uniform(1.5, 7))
    paired = {"order": "superconductor", "U": -U, "density": tidy(random.uniform(0.4, 0.9))}
    scan = paired if random.random() < 0.25 else {"order": "antiferromagnet", "U": U}
    return {"lattice": lattice, "scans": [{"kind": "ordering", **scan}]}


KINDS = {
    "Mott lines": Kind(_mott_lines),
    "doping lines": Kind(_doping_lines, (2, 4)),
    "ordering": Kind(_ordering),
}


def rows(kind: str, number: int) -> tuple[float, dict[int, dict[tuple[Any, ...], Row]]]:
    """Return the spread, and the converged rows of each size by their table and their carriers."""
    job = KINDS[kind].draw(np.random.default_rng([100 + list(KINDS).index(kind), number]))
    is_paired = job["scans"][0].get("order") == "superconductor"  # too dear at six sites
    sizes = KINDS[kind].cheaper if is_paired else KINDS[kind].sizes_of(number)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = hpcdia.run({**job, "sites": list(sizes)}, f"{folder}/lines.h5", progress=False)
    found: dict[int, dict[tuple[Any, ...], Row]] = {sites: {} for sites in sizes}
    for table in (table for table in UNCERTAIN if table != "points"):
        for row in map(dict, getattr(results, table)):
            if row["status"] == "converged" and row.get("listed", True):
                found[row["sites"]][table, row.get("carriers")] = row
    return results.lattice["spread"], found
