"""Seeded sweeps of charge order, orbital order and the orders that coexist."""

from __future__ import annotations

import numpy as np

from benchmarks.report import show
from benchmarks.sweep import BIPARTITE, Answer, Asked, Draw, answer, points, sweep, tidy
from hpcdia.readers.factory import make_lattice


def _temperature(random: np.random.Generator, highest: float) -> float:
    return 0.0 if random.random() < 0.1 else np.exp(random.uniform(np.log(0.01), np.log(highest)))


def charge(random: np.random.Generator) -> Asked:
    """Draw half or quarter filling, or any other, with U of either sign."""
    lattice = BIPARTITE[random.integers(len(BIPARTITE))]
    spread = make_lattice(lattice).spread
    energies = {"U": random.uniform(-3, 6), "U_neighbour": random.uniform(0, 6)}
    energies["T"] = _temperature(random, 0.6)
    density = random.choice([1.0, 0.5, random.uniform(0.4, 1.6)], p=[0.5, 0.3, 0.2])
    numbers = {name: tidy(spread * value) for name, value in energies.items()}
    return {
        "lattice": lattice,
        "order": ["paramagnet", "charge"],
        "density": tidy(density),
        **numbers,
    }


def _of_orbitals(order: str) -> Draw:
    def draw(random: np.random.Generator) -> Asked:
        """Draw two equal bands at a whole filling that leaves a choice of orbital."""
        lattice = BIPARTITE[random.integers(len(BIPARTITE) - 1)]
        spread = make_lattice(lattice).spread
        return {
            "lattice": lattice,
            "orbitals": 2,
            "order": ["paramagnet", order],
            "U": tidy(spread * random.uniform(3, 12)),
            "J_over_U": tidy(random.uniform(0, 0.2)),
            "T": tidy(spread * _temperature(random, 0.1)),
            "density": float(random.choice([1, 3])),
        }

    return draw


def neel_with_pairs(random: np.random.Generator) -> Asked:
    """Draw a lightly doped plaquette."""
    numbers = {"U": random.uniform(6, 10), "T": random.uniform(0.02, 0.06)}
    numbers["density"] = 1 + random.choice([-1, 1]) * random.uniform(0.005, 0.06)
    return {
        "lattice": {"name": "square", "t_prime": -0.3},
        "cluster": [2, 2],
        "order": "antiferromagnet+superconductor",
        **{name: tidy(value) for name, value in numbers.items()},
    }


# Each order with its draw and two sizes. Two orbitals with six sites each are too dear for a sweep.
SWEEPS: dict[str, tuple[Draw, tuple[int, ...]]] = {
    "charge": (charge, (4, 6)),
    **{
        order: (_of_orbitals(order), (2, 4))
        for order in ("orbital", "antiferromagnet+orbital", "ferromagnet+orbital")
    },
    "antiferromagnet+superconductor": (neel_with_pairs, (1,)),
}


def differ_in_silence(one: Answer, other: Answer) -> bool:
    """Tell whether two sizes have different stable orders, and neither row says `close`."""
    rows = [found.row for found in (one, other) if found.row]
    is_marked = any("close" in (row["doubt"] or "") for row in rows)
    return len({row["order"] for row in rows}) > 1 and not is_marked


def main(count: int = 100) -> None:
    for name, (draw, (sites, *larger)) in SWEEPS.items():
        small = sweep(name, draw, count, sites)
        for size in larger:
            large = [answer(asked, size) for asked in points(draw, count)]
            differing = [a.asked for a, b in zip(small, large) if differ_in_silence(a, b)]
            show(f"failures at N = {size}", sum(found.row is None for found in large), "0")
            show("stable orders that differ, and are not marked close", len(differing), "0")
            print(*differing, sep="\n", end="\n" * bool(differing))
