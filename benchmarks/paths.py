"""Does a point have one answer, alone and in a scan, and one phase at every size?"""

from __future__ import annotations

import tempfile
import warnings

import numpy as np

import hpcdia
from benchmarks import sweep
from benchmarks.report import show
from benchmarks.sweep import Asked, tidy
from hpcdia.readers.factory import make_lattice

_COMPARED = ("double_occupancy", "entropy", "Z")
_OF_THE_JOB = ("lattice", "crystal_field")


def differences(number: int, length: int = 10) -> list[list[float]]:
    """Return how far each stable row of a seeded scan lies from the point that is solved alone."""
    random, kind = np.random.default_rng(number), number % 6
    draw = sweep.two_orbitals if kind == 5 else sweep.magnetic if kind > 2 else sweep.one_band
    asked, sites = draw(random), 3 if kind == 5 else 3 + number // 6 % 3
    if kind == 0:
        asked["density"] = 1.0  # which a symmetric band follows by continuation
    axis = "density" if kind == 2 else "field" if "field" in asked else "U"
    values = [tidy(asked[axis] * share) for share in np.linspace(0.7, 1, length)]
    scan = {name: value for name, value in asked.items() if name not in _OF_THE_JOB}
    job = {name: asked[name] for name in _OF_THE_JOB if name in asked}
    job.update(sites=sites, scans=[{"kind": "grid", **scan, axis: values}])
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = hpcdia.run(job, f"{folder}/scan.h5", progress=False)
    found = []
    for target, row in zip(results.row_targets("points"), results.points):
        if row.stable and row.status == "converged":
            alone = sweep.answer({**asked, axis: getattr(target, axis)}, sites).row
            found.append([abs(alone[n] - row[n]) if alone else np.inf for n in _COMPARED])
    return found


def near_a_whole_density(random: np.random.Generator) -> Asked:
    """Draw a cold point of one band, half of the time at the μ of such a density."""
    lattice = sweep.LATTICES[random.integers(len(sweep.LATTICES))]
    spread = make_lattice(lattice).spread
    U, T = random.uniform(4, 9), np.exp(random.uniform(np.log(0.003), np.log(0.03)))
    asked = {"lattice": lattice, "U": tidy(U * spread), "T": tidy(T * spread)}
    at_density = {**asked, "density": tidy(1 + random.uniform(-0.1, 0.1))}
    if random.random() < 0.5 or not (row := sweep.answer(at_density, 4).row):
        return at_density
    return {**asked, "mu": tidy(row["mu"])}


def sizes_agree(asked: Asked) -> bool:
    """Tell whether three to six sites have the same stable phase, or else say that it is close."""
    rows = [sweep.answer(asked, sites).row for sites in (3, 4, 5, 6)]
    if not all(rows):
        return False
    sure = [row for row in rows if row and "close" not in (row["doubt"] or "")]
    return len({row["phase"] == "insulator" for row in sure if row.get("phase")}) < 2


def scans(count: int = 36) -> None:
    found = np.array([row for number in range(count) for row in differences(number)])
    for name, largest, target in zip(_COMPARED, found.max(axis=0), ("1e-4", "1e-3", "1e-3")):
        show(f"{name}: scan against point, worst of {len(found)}", largest, f"at most {target}")


def sizes(count: int = 200) -> None:
    differing = [one for one in sweep.points(near_a_whole_density, count) if not sizes_agree(one)]
    show(f"of {count} cold points, those whose phase depends on N", len(differing), "0")
    print(*differing, sep="\n", end="\n" * bool(differing))


def main() -> None:
    scans()
    sizes()
