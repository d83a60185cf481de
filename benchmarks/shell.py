"""Selected determinants: their time, memory and error against their number, and whole points.

python -m benchmarks.shell [NIO_HR SRVO3_HR SR2RUO4_HR]
"""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import hpcdia
from hpcdia.impurity.exact import ExactSolution
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.selected.solution import SelectedSolution
from hpcdia.impurity.selected.truncation import Truncation
from hpcdia.impurity.solution import Settings
from hpcdia.impurity.star import Impurity, Star
from hpcdia.impurity.symmetry import symmetry_of
from hpcdia.lattice.harmonics import D_SHELL
from hpcdia.model.interaction import of_atom, of_d_shell
from hpcdia.numerics.threads import limited_threads

OMEGA = np.array([0.08])
T2G, SHELL = of_atom(3, 2.3, 1.5, 0.4), of_d_shell(D_SHELL, 2, 0.3, 0.625)
# The interaction, the level, ε and V of every flavour, and the sizes. 0 is the exact engine.
IMPURITIES = {
    "Hund's metal, 3 × 4": (T2G, -1.3, [-0.5, 0, 0.3], [0.35, 0.12, 0.3], [1e3, 3e3, 1e4, 3e4, 0]),
    "half-filled d shell, 5 × 2": (SHELL, 0, [0], [0.8], [1e3, 3e3, 1e4, 0]),
    "half-filled d shell, 5 × 4": (SHELL, 0, [-1, 0, 1], [0.6, 0.4, 0.6], [1e3, 1e4, 5e4, 2e5]),
}
OXIDE = Path(__file__).parents[1] / "jobs" / "oxide_hr.dat"
NICKEL = {"interaction": "slater", "U": 8, "J": 1, "density": 14, "sites": 4}
NICKEL["double_counting"] = {"formula": "fll", "occupation": 8}


def main(files: list[str] | None = None) -> None:
    for name, (*_, sizes) in IMPURITIES.items():
        print(
            f"{name}\n  determinants  seconds     GB   error of Ω′  stated   error of Im Σ  stated"
        )
        rows = [_in_new_process(_solved, name, int(size)) for size in sizes]
        *_, energy, _, sigma, _ = rows[-1]
        for count, seconds, GB, own, own_error, own_sigma, stated in rows:
            misses = f"{abs(own - energy):12.0e}{own_error:9.0e}{abs(own_sigma / sigma - 1):15.0e}"
            print(f"  {count or 'all':>12}{seconds:9.2f}{GB:7.2f}{misses}{stated:9.0e}", flush=True)
    nio, *metals = files or [OXIDE]
    oxide = {"lattice": {"file": nio, "atoms": [[1, 2, 3, 4, 5]]}, **NICKEL}
    half_filled = {"orbitals": 5, "interaction": "slater", "U": 2, "J": 0.3, "T": 0}
    points = {
        f"{Path(nio).name}, paramagnet": {**oxide, "T": 0.025},
        f"{Path(nio).name}, antiferromagnet": {**oxide, "T": 0, "order": "antiferromagnet"},
        **{f"five half-filled bands, N = {N}": {**half_filled, "sites": N} for N in (2, 4)},
    }
    models = {"U": 4, "J": 0.65, "density": 1}, {"U": 2.3, "J": 0.4, "density": 4}
    for file, model in zip(metals, models):
        for N in (4, 6):
            points[f"{Path(file).name}, N = {N}"] = {"lattice": file, "T": 0, "sites": N, **model}
    for name, arguments in points.items():
        print(f"{name}: {_in_new_process(_point, arguments)}", flush=True)


def _in_new_process(work: Callable[..., Any], *arguments: object) -> Any:
    """The peak of memory can only be read for a whole process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def _gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _solved(name: str, size: int) -> tuple[float, ...]:
    interaction, level, eps, V, _ = IMPURITIES[name]
    flavours, settings = 2 * interaction.orbitals, Settings(Purpose.VALUES)
    star = Star.of_row(level, np.array(eps, float), np.array(V))
    impurity, terms = Impurity(interaction, (star,) * flavours), interaction.operators
    alike = (len(eps),) * flavours, (0,) * flavours, (-1,) * flavours, terms, interaction.active
    cuts = Truncation.within(1e-7, 2.0)
    with limited_threads(1):
        SelectedSolution(
            impurity, 0, settings, cuts._replace(determinants=600)
        )  # loads the kernels
        start = time.process_time()
        if size:
            solution = SelectedSolution(impurity, 0, settings, cuts._replace(determinants=size))
        else:
            solution = ExactSolution(impurity, 0, settings, symmetry_of(*alike))
        sigma = solution.sigma_at(1j * OMEGA)[0].item().imag
    errors = solution.free_energy, solution.energy_error, sigma, solution.truncation
    return getattr(solution, "determinants", 0), time.process_time() - start, _gigabytes(), *errors


def _point(arguments: dict[str, object]) -> str:
    warnings.simplefilter("ignore")
    start = time.process_time()
    found = hpcdia.solve(**arguments)
    cost = f"{time.process_time() - start:.1f} s, {_gigabytes():.2f} GB"
    Z = f"Z = {np.round(found.orbital_Z, 4).tolist()} ± {found.Z_uncertainty}"
    results = f"d = {found.double_occupancy:.4f} ± {found.double_occupancy_uncertainty}, {Z}"
    if found.atom_density:
        results = f"{sum(found.atom_density):.3f} d electrons, gap {found.charge_gap:.2f}"
        results += f", moment {found.staggered_magnetisation:.3f}"
    return f"{cost}, {found.phase}, {results}, truncation {found.truncation or 0:.0e}"


if __name__ == "__main__":
    main(sys.argv[1:])
