"""Independent values for the rows of a case: another size or path, a symmetry, a limit or a slope.

A witness is called with the case and its rows. It returns, for each row, the values that some of
its columns should have, to within `witness.within`.
"""

from dataclasses import dataclass, field

import numpy as np
from regression.net import kept_rows

POTENTIAL = "free_energy double_occupancy density"
ORDERS = "magnetisation staggered_magnetisation pair_amplitude"


@dataclass
class SameAs:
    """The job with other keys: another size, method or cell. Ours is `factor` times its result."""

    changes: dict
    within: float
    columns: str = f"{POTENTIAL} {ORDERS}"
    factor: float = 1.0

    def __call__(self, case, rows):
        others, _ = kept_rows(case, **self.changes)
        return [
            {
                name: np.multiply(self.factor, other[name]).tolist()
                for name in self.columns.split()
                if other.get(name) is not None
            }
            for other in others
        ]


def size(sites, within, columns=SameAs.columns):
    return SameAs({"sites": sites}, within, columns)


@dataclass
class ParticleHole:
    """Holes in place of electrons, on a symmetric lattice with so many orbitals."""

    within: float
    orbitals: int = 1

    def __call__(self, case, rows):
        full = 2 * self.orbitals
        others, _ = kept_rows(case, density=full - case.keys["density"])
        return [
            {
                "double_occupancy": other["double_occupancy"] + self.orbitals - other["density"],
                **{name: other[name] for name in ("entropy", "Z", "spin_squared", *ORDERS.split())},
            }
            for other in others
        ]


@dataclass
class Repulsive:
    """The half-filled model at −U, in which charge and spin are exchanged."""

    within: float

    def __call__(self, case, rows):
        U, paired = case.keys["U"], case.keys["order"] == "superconductor"
        others, _ = kept_rows(case, U=-U, order="antiferromagnet" if paired else "paramagnet")
        return [
            {
                "free_energy": other["free_energy"] + U / 2,
                "entropy": other["entropy"],
                "double_occupancy": 0.5 - other["double_occupancy"],
                "pair_amplitude": other["staggered_magnetisation"] / 2,
                **(
                    {"spin_susceptibility": other["compressibility"]}
                    if "responses" in case.keys
                    else {}
                ),
            }
            for other in others
        ]


@dataclass
class Slopes:
    """Finite differences of solved points: the entropy and the double occupancy from F or Ω."""

    within: float
    step: float = 2e-3

    def __call__(self, case, rows):
        keys = case.keys
        potential = "omega" if "mu" in keys else "free_energy"
        held = {"U_prime": rows[0]["U_prime"]} if rows[0]["orbitals"] > 1 else {}
        by_U = _slopes(case, potential, "U", keys["U"], self.step, **held)
        values = [{"double_occupancy": slope} for slope in by_U]
        if T := keys["T"]:
            for row, slope in zip(values, _slopes(case, potential, "T", T, self.step * T)):
                row["entropy"] = -slope
        return values


@dataclass
class Responses:
    """Finite differences of solved points, for each response. `within` is relative."""

    within: float
    relative: bool = field(default=True, init=False)

    def __call__(self, case, rows):
        (row,) = rows
        at_density = {"mu": None, "density": row["density"]} if "mu" in case.keys else {}
        (by_T,) = _slopes(case, "entropy", "T", row["T"], 5e-3 * row["T"], **at_density)
        (by_mu,) = _slopes(case, "density", "mu", row["mu"], 4e-3, density=None)
        values = {"specific_heat": row["T"] * by_T, "compressibility": by_mu}
        if row["order"] == "paramagnet":
            (values["spin_susceptibility"],) = _slopes(
                case, "magnetisation", "field", row["field"], 1e-3, **at_density
            )
        return [values]


@dataclass
class Known:
    """Values from a limit, or from a program that shares no code with hpcdia."""

    source: str
    values: list
    within: float

    def __call__(self, case, rows):
        return self.values


@dataclass
class Coexistence:
    """Points that are solved alone on each first-order line, whose phases must have the same F."""

    within: float

    def __call__(self, case, rows):
        values = []
        for row in rows:
            axis, potential = ("mu", "omega") if "mu_c" in row else ("U", "free_energy")
            place = "mu_c" if axis == "mu" else "Uc"
            point = case._replace(keeps=lambda _: True)
            phases, _ = kept_rows(point, kind="grid", T=row["T"], **{axis: row[place]})
            metal, insulator = phases[0], phases[-1]
            jump = insulator["double_occupancy"] - metal["double_occupancy"]
            slope = jump if axis == "U" else metal["density"] - insulator["density"]
            crossing = row[place] - (insulator[potential] - metal[potential]) / slope
            values.append({place: crossing, "double_occupancy_jump": jump})
        return values


@dataclass
class Parabolas:
    """Ω along a cut through a stationary point changes by as much to either side."""

    within: float
    relative: bool = field(default=True, init=False)

    def __call__(self, case, rows):
        pairs = zip(rows[1::2], rows[::2])
        return [{"omega_shift": row["omega_shift"]} for pair in pairs for row in pair]


def _slopes(case, column, axis, value, step, **changes):
    above, below = (
        kept_rows(case, responses=None, **{**changes, axis: value + sign * step})[0]
        for sign in (1, -1)
    )
    return [(a[column] - b[column]) / (2 * step) for a, b in zip(above, below)]
