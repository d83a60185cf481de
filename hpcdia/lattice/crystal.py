"""A cell of Wannier functions, of which some belong to correlated atoms."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice, Record
from hpcdia.lattice.equivalence import Frames, Layout, layout_of
from hpcdia.lattice.harmonics import D_SHELL
from hpcdia.lattice.sublattices import sublattices, through_ligands
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.tight_binding import checked_ordering_vector, hopping_rows

MOST_FUNCTIONS, MOST_ATOMS = 100, 16
FORMULAS = ("held", "fll", "amf")

_MESH_ENTRIES = 400_000  # of H on the mesh on which atoms are compared
_LONGEST_AXIS = {1: 240, 2: 48, 3: 16}
# The range of the tolerance within which atoms are equivalent, in spreads.
_ROUNDING, _LARGEST_TOLERANCE = 1e-10, 0.1


class DoubleCounting(NamedTuple):
    """An `energy`, or a formula with each atom's `occupation`, by default that at U = 0."""

    energy: float = 0.0
    formula: str = ""
    occupation: float | None = None


class Crystal(Lattice):
    """`orbitals` are those of the largest atom, and a density is that of the whole cell.

    H is given by its hoppings with the levels, or else at `listed` points that form no mesh.
    Differences in H below `noise`, an energy, do not tell atoms or orbitals apart.
    """

    name = "crystal"
    symmetric = False
    in_blocks = True
    is_sketch = False
    spin_part: Hoppings | None = None  # of H on spinors. All else here is the mean of both spins

    def __init__(
        self,
        H: Hoppings | Complex,
        atoms: Sequence[Sequence[int]],
        parameters: Record,
        source: str,
        noise: float,
    ) -> None:
        self._given = H.hermitian() if isinstance(H, Hoppings) else None
        self.listed = None if isinstance(H, Hoppings) else H
        self.atoms = tuple(np.sort(np.array(atom, int)) for atom in atoms)
        self.orbitals, self._source = max(map(len, atoms)), source
        self._on_site = self._given.on_site if self._given else np.asarray(H).mean(axis=0)
        if len(self._on_site) > MOST_FUNCTIONS:
            raise InputError(f"has {self.functions} functions, and the limit is {MOST_FUNCTIONS}")
        self.shifts = np.zeros(len(self._on_site))  # of each function, by a crystal field
        self.moments: Index | None = None
        self.double_counting = DoubleCounting()
        owners = np.zeros(self.functions)
        for number, atom in enumerate(self.atoms, 1):
            owners[atom] = number
        self.parameters = {**parameters, "atoms": owners, "noise": noise}
        self._layouts: dict[tuple[Frames, bool], Layout] = {}
        self._measure()
        self._noise = min(noise, 0.01 * self.spread)

    def _measure(self) -> None:
        """An atom's spread is that of the hopping which leaves it, in its widest direction."""
        H, widths = self.mesh(), []
        for number, atom in enumerate(self.atoms, 1):
            leaving = H[:, atom].copy()
            leaving[:, :, atom] -= self._on_site[atom[:, None], atom] + np.diag(self.shifts[atom])
            variances = np.linalg.eigvalsh(np.einsum("kai,kbi->ab", leaving, leaving.conj()).real)
            if not variances[0] > 1e-14 * max(variances[-1], len(H)):
                raise InputError(f"an orbital of atom {number} has no hopping, so it has no width")
            widths.append(variances[-1] / len(H))
        self.spread = float(np.sqrt(max(widths)))
        self.centre = float(self.function_levels[np.concatenate(self.atoms)].mean())
        energies = np.linalg.eigvalsh(H) - self.centre
        self.edges = (float(energies.min()), float(energies.max()))
        self.levels, self.spreads = np.zeros(self.orbitals), np.full(self.orbitals, self.spread)
        self.classes = tuple(range(self.orbitals))

    @property
    def functions(self) -> int:
        return len(self._on_site)

    @property
    def function_levels(self) -> Real:
        return self._on_site.diagonal().real + self.shifts

    @property
    def averaged(self) -> float:
        return self.layout().averaged * self.spread

    @property
    def noise(self) -> float:
        """The energy within which its atoms and orbitals count as equal."""
        return max(self._noise, self.averaged)

    @property
    def ligands(self) -> Index:
        """The functions without interaction."""
        return np.delete(np.arange(self.functions), np.concatenate(self.atoms))

    def function_sites(self, rows: int) -> list[Sequence[int]]:
        return [*(atom.tolist() for atom in self.atoms), *self.ligands[:, None].tolist()]

    def with_order(
        self, moments: Sequence[float] | Real | None, vector: Sequence[float] | Real | None
    ) -> Crystal:
        """Return a copy with the sign of each atom's moment in Néel order, and its vector."""
        crystal = self._copy()
        if moments is not None:
            if len(moments) != len(self.atoms) or not np.isin(moments, (1, -1)).all():
                raise InputError(
                    f"moments needs 1 or -1 for each of the {len(self.atoms)} atoms, "
                    f"not {np.asarray(moments).tolist()}"
                )
            crystal.moments = np.array(moments, int)
            crystal.parameters["moments"] = np.array(moments, float)
        if vector is not None:
            checked = (
                checked_ordering_vector(vector, self.whole()) if np.any(vector) else np.zeros(3)
            )
            crystal.ordering_vector = crystal.parameters["ordering_vector"] = checked
        return crystal

    def with_spinors(self, spin_part: Hoppings) -> Crystal:
        """Return a copy whose H has a further part, which depends on the spins."""
        crystal = self._copy()
        crystal.spin_part, crystal.has_spinors = spin_part.hermitian(), True
        crystal.parameters["spin_hoppings"] = hopping_rows(spin_part.vectors, spin_part.matrices)
        return crystal

    def with_symmetry_tolerance(self, tolerance: float | None) -> Crystal:
        """Return a copy in which only larger differences tell atoms or orbitals apart."""
        if tolerance is None:
            return self
        largest = _LARGEST_TOLERANCE * self.spread
        if not 0 <= tolerance <= largest:
            raise InputError(
                f"symmetry_tolerance must lie between 0 and {largest:.3g}, which is "
                f"{_LARGEST_TOLERANCE:g} of the band's standard deviation, not {tolerance:g}"
            )
        crystal = self._copy()
        crystal.parameters["symmetry_tolerance"] = tolerance
        crystal._noise = max(tolerance, _ROUNDING * self.spread)
        return crystal

    def with_orbital_names(self, names: tuple[str, ...]) -> Crystal:
        crystal = self._copy()
        crystal.orbital_names = names
        return crystal

    def with_double_counting(self, rule: DoubleCounting) -> Crystal:
        crystal = self._copy()
        crystal.double_counting = rule
        for key in ("double_counting", "occupation"):
            crystal.parameters.pop(key, None)
        if rule.formula or rule.energy:
            crystal.parameters["double_counting"] = rule.formula or rule.energy
        if rule.occupation is not None:
            crystal.parameters["occupation"] = rule.occupation
        return crystal

    def with_crystal_field(self, values: Sequence[float] | Real | None) -> Lattice:
        """Add an energy to each Wannier function, or to each orbital of every atom."""
        if values is None:
            return self
        given, shifts = np.array(values, float, ndmin=1), np.zeros(self.functions)
        if given.shape not in (shifts.shape, (self.orbitals,)):
            raise InputError(
                f"crystal_field needs one energy for each of the {self.functions} Wannier "
                f"functions, or for each of an atom's {self.orbitals}, not {given.tolist()}"
            )
        for atom in [np.arange(len(given))] if given.shape == shifts.shape else self.atoms:
            shifts[atom] = given[: len(atom)]
        if not shifts.any():
            return self
        crystal = self._copy()
        crystal.shifts = self.shifts + shifts
        crystal.crystal_field = crystal.parameters["crystal_field"] = crystal.shifts
        crystal._measure()
        return crystal

    @cached_property
    def sketch(self) -> Crystal:
        """A large shell costs more than the fine sum, and a coarse one would smear its gap."""
        if self.orbitals > 3:
            return self
        crystal = copy.copy(self)
        crystal.is_sketch = True
        return crystal

    def _copy(self) -> Crystal:
        crystal = copy.copy(self)
        crystal.parameters, crystal._layouts = dict(self.parameters), {}
        for cached in ("neel_order", "sketch"):
            crystal.__dict__.pop(cached, None)
        return crystal

    def whole(self, doubled: bool = False) -> Hoppings:
        """Return the hoppings with the levels. If `doubled`, row 2m + s is function m in cell s."""
        if self._given is None:
            raise InputError("the k-points form no regular mesh, so H(k) is not known between them")
        whole = self._given.plus(Hoppings.local(np.diag(self.shifts)))
        return whole.doubled(self.neel_order[1]) if doubled else whole

    def hoppings(self) -> Hoppings:
        return self.whole().without_levels()

    def spinor_hoppings(self) -> Hoppings:
        both = self.hoppings().for_both_spins()
        return both if self.spin_part is None else both.plus(self.spin_part)

    def hamiltonian(self, k: Real) -> Complex:
        return self.whole().at(k) - self.centre * np.eye(self.functions)

    def mesh(self, doubled: bool = False) -> Complex:
        """Return H at points that cover the zone evenly, and have every symmetry."""
        if self.listed is not None:
            return self.listed + np.diag(self.shifts)
        hoppings = self.whole(doubled).compact()
        if not (dimension := hoppings.vectors.shape[1]):
            raise InputError("there is no hopping between the cells")
        affordable = 2 * int((_MESH_ENTRIES / hoppings.size**2) ** (1 / dimension) / 2)
        shape = np.full(dimension, max(min(affordable, _LONGEST_AXIS[dimension]), 4))
        return hoppings.on_mesh(shape, np.arange(shape.prod()))

    def local(self, zeta: Complex, staggered: bool = False) -> tuple[Complex, Real]:
        raise InputError("a crystal's self-energy comes in blocks, and has no diagonal form")

    def check_sublattices(self) -> None:
        signs, vector = self.neel_order
        if not vector.any() and abs(signs.sum()) == len(signs):
            raise InputError("the moments are all alike: that order is the ferromagnet")

    @cached_property
    def neel_order(self) -> tuple[Index, Real]:
        """The sign of each atom's moment, and the ordering vector.

        What the user has left open is chosen so that the most hopping joins opposite moments.
        """
        count, vector = len(self.atoms), self.ordering_vector
        if self.moments is not None or (count == 1 and vector is not None):
            signs = np.ones(1, int) if self.moments is None else self.moments
            return signs, np.zeros(3) if vector is None else vector
        if self._given is None:
            raise InputError("without a regular mesh of k, Néel order needs the atoms' moments")
        found = sublattices(self._given, self.atoms, vector)
        if found is None and len(self.ligands):
            energy = self.centre + 1j * self.spread
            found = sublattices(
                through_ligands(self.whole(), self.ligands, energy), self.atoms, None
            )
        if found is None:
            raise InputError(
                "the hopping between the atoms shows no two sublattices. For Néel order give the "
                "lattice's moments, 1 or -1 for each atom, or its ordering_vector, or both"
            )
        return found

    def layout(self, frames: Frames = Frames.ANY, staggered: bool = False) -> Layout:
        """Return which atoms and orbitals are equivalent, in the best of the `frames`."""
        if (key := (frames, staggered)) not in self._layouts:
            atoms, signs, doubled = list(self.atoms), np.zeros(len(self.atoms), int), False
            if staggered:
                signs, doubled = self.neel_order[0], bool(self.neel_order[1].any())
            if doubled:
                atoms = [2 * atom + cell for cell in (0, 1) for atom in atoms]
                signs = np.append(signs, -signs)
            H = self.mesh(doubled)
            H = (H - self.centre * np.eye(H.shape[1])) / self.spread
            shifts, noise = self.shifts.repeat(1 + doubled), self._noise / self.spread
            by_default = "symmetry_tolerance" not in self.parameters
            names = self.names_of(len(D_SHELL)) or D_SHELL
            self._layouts[key] = layout_of(
                H, shifts, atoms, signs, frames, names, noise, by_default
            )
        return self._layouts[key]

    def mixes_orbitals(self, frames: Frames) -> bool:
        classes = (members for kind in self.layout(frames).groups for members in kind)
        return any(len(group) > 1 for members in classes for group in members)

    def record(self) -> Record:
        counts = {"orbitals": self.orbitals, "functions": self.functions}
        return {**super().record(), "source": self._source, **counts}

    def fingerprint(self) -> str:
        """The order in which the options were given does not count."""
        ordered = copy.copy(self)
        ordered.parameters = dict(sorted(self.parameters.items()))
        return Lattice.fingerprint(ordered)

    def summary(self) -> str:
        atoms = "; ".join(", ".join(map(str, atom + 1)) for atom in self.atoms)
        found = [
            f"{self._source}: {self._extent()}",
            f"{self.functions} functions in a cell, with the correlated atoms ({atoms})",
            *self.layout().notes(f"{self.noise:.2g}"),
        ]
        return "; ".join([*found, *self.origin.notes])
