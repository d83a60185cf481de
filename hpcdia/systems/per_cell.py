"""From the rows of a search, which are for one atom, to those of a crystal's cell."""

from __future__ import annotations

from hpcdia.model.model import Model
from hpcdia.systems.crystal import MeanAtom
from hpcdia.systems.system import Row

_EXTENSIVE = (
    *("omega", "free_energy", "energy", "entropy", "density", "double_occupancy", "spin_squared"),
    *("magnetisation", "staggered_magnetisation", "metal_density", "insulator_density"),
    *("specific_heat", "compressibility", "spin_susceptibility", "omega_shift", "angular_momentum"),
)
_DENSITIES = ("density", "metal_density", "insulator_density")


def per_cell(model: Model, row: Row) -> Row:
    """Return a row of any table for the whole cell of a crystal, and any other as it is."""
    if not isinstance(atom := model.base_lattice, MeanAtom):
        return row
    row, atoms = dict(row), len(atom.crystal.atoms)
    for stem in _EXTENSIVE:
        for name in (stem + end for end in ("", "_error", "_uncertainty", "_jump")):
            if row.get(name) is not None:
                row[name] = atom.of_cell(row[name]) if name in _DENSITIES else atoms * row[name]
    if row.get("omega") is not None:
        row["omega"] -= row["mu"] * atom.spectators
    if row.get("mu_uncertainty") and row.get("omega_uncertainty"):
        row["omega_uncertainty"] += row["mu_uncertainty"] * atom.spectators
    if row.get("separation"):
        row["separation"] = [atom.of_cell(density) for density in row["separation"]]
    return row
