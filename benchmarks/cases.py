"""Seeded points of every kind of model, each with the sizes at which it is compared."""

from __future__ import annotations

import inspect
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hpcdia
from benchmarks import orders, sweep, unequal
from benchmarks.sweep import BIPARTITE, Asked, Draw, tidy
from hpcdia.api.question import ask
from hpcdia.errors import NoSolution
from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import Found
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import first_of_lowest
from hpcdia.potential.requests import direct
from hpcdia.readers.advice import KEYWORD
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.solving import problem_of, solutions_of
from hpcdia.scans.task import Target
from hpcdia.stationary import start
from hpcdia.systems.seeds import Seed

_JOBS = Path(__file__).parents[1] / "jobs"
SYMMETRIC = ["bethe", "chain", "square", "cubic", "hypercubic"]
_LARGEST_WITH_RESPONSES = 6  # sites in all


class Kind(NamedTuple):
    """The last of the `sizes` is the reference for the others.

    Where that is dear, only every third case has it, and the others have the `cheaper` sizes.
    """

    draw: Draw
    sizes: tuple[int, ...] = (2, 4, 6)
    cheaper: tuple[int, ...] = (2, 4)

    def sizes_of(self, number: int) -> tuple[int, ...]:
        return self.sizes if number % 3 == 1 else self.cheaper


def logarithmic(random: np.random.Generator, lowest: float, highest: float) -> float:
    return tidy(np.exp(random.uniform(np.log(lowest), np.log(highest))))


def _half_filled(random: np.random.Generator) -> Asked:
    """A fifth of the points lie near the critical point. Eight sites are too dear when hot."""
    if random.random() < 0.2:
        return {"U": tidy(random.uniform(4.5, 4.85)), "T": tidy(random.uniform(0.047, 0.065))}
    asked = sweep.one_band(random, SYMMETRIC)
    warmest = 0.1 * make_lattice(asked["lattice"]).spread
    return {**asked, "density": 1.0, "T": tidy(asked["T"] / (5 if asked["T"] > warmest else 1))}


def _doped(random: np.random.Generator) -> Asked:
    """A third of the points are at a given μ."""
    asked = sweep.one_band(random)
    if random.random() < 1 / 3 and (row := sweep.answer(asked, 2).row):
        return {**asked, "density": None, "mu": tidy(row["mu"])}
    return asked


def _repulsive(random: np.random.Generator, lattices: list[str | Asked]) -> Asked:
    asked = sweep.one_band(random, lattices)
    density = 1.0 if random.random() < 0.5 else asked["density"]
    return {**asked, "U": abs(asked["U"]), "density": density}


def _in_a_field(random: np.random.Generator) -> Asked:
    asked = _repulsive(random, sweep.LATTICES)
    spread = make_lattice(asked["lattice"]).spread
    return {**asked, "field": tidy(spread * logarithmic(random, 0.005, 1))}


def _antiferromagnet(random: np.random.Generator) -> Asked:
    lattice = BIPARTITE[random.integers(len(BIPARTITE))]
    spread = make_lattice(lattice).spread
    T = 0.0 if random.random() < 0.15 else logarithmic(random, 0.02, 0.12)
    density = 1.0 if random.random() < 0.7 else random.uniform(0.92, 1.08)
    numbers = {"U": spread * random.uniform(1.5, 7), "T": spread * T, "density": density}
    return {
        "lattice": lattice,
        "order": "antiferromagnet",
        **{name: tidy(value) for name, value in numbers.items()},
    }


def _charge_ordered(random: np.random.Generator) -> Asked:
    """The neighbours repel enough for most of the points to order."""
    asked = unequal.charge(random)
    spread = make_lattice(asked["lattice"]).spread
    U_neighbour = max(asked["U"], 0) + spread * random.uniform(0.5, 2.5)
    density = 0.5 if asked["U"] > 2 * spread else 1.0
    return {**asked, "order": "charge", "U_neighbour": tidy(U_neighbour), "density": density}


def _several_orbitals(random: np.random.Generator) -> Asked:
    asked = sweep.two_orbitals(random)
    return {**asked, "T": 0.0 if random.random() < 0.2 else logarithmic(random, 0.005, 0.05)}


def _crystal(random: np.random.Generator) -> Asked:
    """Draw the d-p model of a CuO2 plane, as an insulator or doped either way."""
    density = 5.0 if random.random() < 0.3 else random.uniform(4.5, 5.5)
    numbers = {"U": random.uniform(3, 11), "double_counting": random.uniform(0, 2)}
    return {
        "lattice": {"file": str(_JOBS / "emery_hr.dat"), "atoms": [[1]]},
        "T": logarithmic(random, 0.02, 0.4),
        **{name: tidy(value) for name, value in {**numbers, "density": density}.items()},
    }


def _cluster(random: np.random.Generator) -> Asked:
    density = 1.0 if random.random() < 0.5 else tidy(random.uniform(0.5, 0.9))
    model = {"U": tidy(random.uniform(1, 9)), "T": logarithmic(random, 0.02, 0.1)}
    return {"lattice": "chain", "cluster": [2], "density": density, **model}


KINDS = {
    "half filled": Kind(_half_filled, (2, 4, 6, 8), (2, 4, 6)),
    "doped": Kind(_doped, cheaper=(2, 4, 6)),
    "in a field": Kind(_in_a_field),
    "antiferromagnet": Kind(_antiferromagnet),
    "ferromagnet": Kind(orders.ferromagnetic),
    "superconductor": Kind(orders.superconducting),
    "charge order": Kind(_charge_ordered),
    "two orbitals": Kind(_several_orbitals, (2, 4)),
    "crystal": Kind(_crystal, cheaper=(2, 4, 6)),
    "cluster": Kind(_cluster, (2, 4), (2, 3)),
}


def case(kind: str, number: int) -> Asked:
    """Each case has a seed of its own. The responses are dear, so every third case has them."""
    asked = KINDS[kind].draw(np.random.default_rng([list(KINDS).index(kind), number]))
    return {**asked, "responses": number % 3 == 0}


def solutions(kind: str, number: int) -> dict[int, tuple[Target, Found]]:
    """Return the stable solution at each size that has a uniform one, and then the reference.

    The reference is the same phase as at the last size. It starts from that bath, which saves the
    search for the other phases.
    """
    asked, solved = case(kind, number), {}
    *sizes, largest = KINDS[kind].sizes_of(number)
    for sites in sizes:
        keywords = inspect.signature(hpcdia.solve).bind(sites=sites, **asked)
        keywords.apply_defaults()
        question = ask(keywords.arguments, KEYWORD)
        target, setup = question.target(keywords.arguments), question.setup
        problem = problem_of(target, setup, direct(setup.lattice))
        with suppress(NoSolution):
            survey, found = solutions_of(problem, SearchState(), metastable=False)
            if found and not survey.mixture:
                solved[sites] = target, first_of_lowest(found)
    if (last := solved.get(sizes[-1])) is None:
        return {}
    target, smaller = last
    point, *warmer = (_grown(point, largest) for point in smaller.points)
    is_dear = point.problem.all_sites > _LARGEST_WITH_RESPONSES
    target = target.with_sizes((largest,))._replace(responses=target.responses and not is_dear)
    return {
        **solved,
        largest: (target, smaller._replace(point=point, warmer=next(iter(warmer), None))),
    }


def _grown(point: Point, sites: int) -> Point:
    """Return DMFT's bath of a larger size, and the stationary one beside it where that is cheap."""
    problem = point.problem.moved(point.sample.control).resized(sites)
    fitted = start.settle(problem, Seed(localised=problem.localised), point)
    is_dear = problem.all_sites > _LARGEST_WITH_RESPONSES and not problem.seeks_minima
    return start.at_its_density(fitted.point) if is_dear else start.answer(fitted)
