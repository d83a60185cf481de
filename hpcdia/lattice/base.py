"""What every lattice offers, and what a single band adds to that."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Union

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.equivalence import Frames
from hpcdia.lattice.origin import Origin
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.path import Path, default_path

Record = dict[str, Union[str, float, Real]]

# The "i0" of a real ζ, in units of the hopping. It keeps G and L finite at their singularities.
INFINITESIMAL = 1e-30


class Lattice(ABC):
    """The hopping of one or more orbitals on each site. Flavour 2m + σ is orbital m with spin σ."""

    name: str
    parameters: Record  # the input that defines the lattice
    centre: float  # ⟨ε⟩ over all orbitals
    spread: float  # the largest of `spreads`: the energy scale of seeds, steps and tolerances
    edges: tuple[float, float]  # from the centre; outside them ρ is zero or below rounding
    symmetric: bool  # a particle-hole map about the centre takes each orbital into itself
    unit: str | None = None  # of its energies, if known: eV, meV, Ry or Ha
    origin: Origin = Origin()  # what its file said, if it came from one

    in_blocks = False  # it is a crystal, whose Σ is not that of one site's separate orbitals

    has_spinors = False  # its own H has spin-orbit coupling
    own_spin_orbit = 0.0  # the λ that is nearest to that on an atom, where seeds need it

    orbitals: int
    levels: Real  # ⟨ε⟩ of each orbital, from the centre, with its crystal field
    spreads: Real  # the standard deviation of each orbital's DOS
    classes: tuple[int, ...]  # for each orbital, the first that is equivalent to it
    crystal_field: Real | None = None  # what `with_crystal_field` has added to each orbital
    ordering_vector: Real | None = None  # of Néel order, in reduced coordinates

    orbital_names: tuple[str, ...] = ()  # the d orbitals of an atom, if they were given or read
    function_names: tuple[str, ...] = ()  # of each Wannier function, if its file has them

    # Only transport and figures read these, so they are no part of the fingerprint.
    cell: Real | None = None  # [vector, axis] in Å
    sides: Real | None = None  # the same for a built-in lattice whose cell is no square or cube
    centres: Real | None = None  # [function, axis], in reduced coordinates
    given_path: Path | None = None  # through the zone
    local_axes: Real | None = None  # [function, its axis, Cartesian axis], for spin-orbit coupling

    @property
    def functions(self) -> int:
        """The Wannier functions to which a density refers. So many electrons half fill them."""
        return self.orbitals

    def names_of(self, orbitals: int) -> tuple[str, ...]:
        """Return the `orbital_names` if an atom with so many orbitals has them, or else none."""
        return self.orbital_names if len(self.orbital_names) == orbitals else ()

    def with_orbital_names(self, names: tuple[str, ...]) -> Lattice:
        lattice = copy.copy(self)
        lattice.orbital_names = names
        return lattice

    def with_classes(self, classes: tuple[int, ...]) -> Lattice:
        """Return the lattice with fewer equivalent orbitals than its bands alone have."""
        if classes == self.classes:
            return self
        lattice = copy.copy(self)
        lattice.classes = classes
        return lattice

    @property
    def without_symmetry(self) -> Lattice:
        """The lattice of a model whose other terms break particle-hole symmetry."""
        if not self.symmetric:
            return self
        lattice = copy.copy(self)
        lattice.symmetric = False
        return lattice

    def function_sites(self, rows: int) -> list[Sequence[int]]:
        """Return the rows of `hoppings` that lie on each site of the cell."""
        return [range(rows)] if rows == self.orbitals else [[row] for row in range(rows)]

    @property
    def averaged(self) -> float:
        """The largest energy by which its file's atoms or orbitals differ, yet count as equal."""
        return 0.0

    @property
    def sketch(self) -> Lattice:
        """The same lattice with a coarser sum over k, on which a search can look for phases."""
        return self

    @property
    def separate_bands(self) -> Sequence[Band]:
        """The band of each orbital, if its G is an integral over that DOS, and otherwise none."""
        return ()

    @abstractmethod
    def local(self, zeta: Complex, staggered: bool = False) -> tuple[Complex, Real]:
        """Return each flavour's D = ζ − 1/G_loc, and L = Re[⟨Tr ln(ζ − H_k)⟩ − Σ ln ζ] per site.

        `zeta` and D are [flavour, frequency], with Im ζ ≥ 0 and each flavour's ζ measured from its
        own mean level. If `staggered`, the other sublattice has the spins exchanged. Both results
        vanish at large ζ, and keep their relative accuracy there. δL = Re Σ (G_loc − 1/ζ) δζ.
        """

    def local_error(self, zeta: Complex, staggered: bool = False) -> Real:
        """Return the error of L at each frequency, where a k-sum leaves one."""
        return np.zeros(zeta.shape[1])

    def check_sublattices(self) -> None:
        """Raise InputError, with the reason, unless the lattice can carry Néel order."""
        raise InputError(f"the {self.name} lattice has no two sublattices")

    def with_t_prime(self, t_prime: float) -> Lattice:
        """Return the same lattice with another next-neighbour hopping, or raise InputError."""
        lattice = copy.copy(self._rebuilt(t_prime))
        lattice.unit, lattice.origin = self.unit, self.origin
        lattice.orbital_names = self.orbital_names
        return lattice.with_crystal_field(self.crystal_field)

    def _rebuilt(self, t_prime: float) -> Lattice:
        """Return the bare lattice, without unit and crystal field, for another t′."""
        raise InputError(f"the {self.name} lattice has no t_prime")

    def mixes_orbitals(self, frames: Frames) -> bool:
        """Tell whether Σ joins two orbitals of an atom, in all frames that are allowed."""
        return False

    def with_crystal_field(self, values: Sequence[float] | Real | None) -> Lattice:
        """Return a copy with one more energy added to each orbital's level.

        Each ζ is measured from its own level, so `local` does not change.
        """
        if values is None or not (shifts := self._one_for_each_orbital(values)).any():
            return self
        lattice = copy.copy(self)
        lattice.crystal_field = shifts + (0 if self.crystal_field is None else self.crystal_field)
        lattice.parameters = {**self.parameters, "crystal_field": lattice.crystal_field}
        lattice.centre = self.centre + float(shifts.mean())
        if np.ptp(shifts):
            lattice._split_levels(shifts - shifts.mean())
        return lattice

    def _split_levels(self, shifts: Real) -> None:
        """Move the levels apart. By Weyl's inequality the new edges enclose the bands."""
        self.levels = self.levels + shifts
        self.edges = (self.edges[0] + float(shifts.min()), self.edges[1] + float(shifts.max()))
        self.classes = first_equal(list(zip(self.classes, shifts)))
        self.symmetric = False

    def _one_for_each_orbital(self, values: Sequence[float] | Real) -> Real:
        energies = np.array(values, float, ndmin=1)
        if energies.shape != (self.orbitals,) or not np.isfinite(energies).all():
            raise InputError(
                f"crystal_field needs one finite energy for each orbital, {self.orbitals} in all, "
                f"not {energies.tolist()}"
            )
        return energies

    def hoppings(self) -> Hoppings:
        """Return H(k) without the orbitals' levels, or raise InputError if there is no k."""
        raise InputError(
            f"the {self.name} lattice is known only by its DOS, and has no dispersion ε(k): "
            "take a built-in lattice in one to three dimensions, or a Wannier90 or H(k) file"
        )

    def spinor_hoppings(self) -> Hoppings:
        """Return `hoppings` on spinors, with the rows of spin up first."""
        return self.hoppings().for_both_spins()

    def hamiltonian(self, k: Real) -> Complex:
        """Return H[point, orbital, orbital] from the centre, at reduced k[point, axis]."""
        return self.hoppings().at(k) + np.diag(self.levels)

    @property
    def dimension(self) -> int:
        """The number of coordinates of k on which H depends, counted from the first."""
        return int(np.flatnonzero(self.hoppings().vectors.any(axis=0))[-1]) + 1

    @property
    def path(self) -> Path:
        """A path through the points of high symmetry."""
        return self.given_path or default_path(
            self.hoppings().metric[: self.dimension, : self.dimension]
        )

    def record(self) -> Record:
        """Return what a result file stores about the band."""
        geometry: Record = {}
        for key in ("cell", "centres", "local_axes"):
            geometry.update({} if (value := getattr(self, key)) is None else {key: value})
        if path := self.given_path:
            geometry["path"] = np.column_stack([path.corners, path.distances])
            geometry["path_labels"] = ",".join(path.labels)
        for key in ("orbital_names", "function_names"):
            geometry.update({key: ",".join(names)} if (names := getattr(self, key)) else {})
        numbers = {"centre": self.centre, "spread": self.spread}
        return {"name": self.name, **self.parameters, **numbers, **geometry}

    def fingerprint(self) -> str:
        """Return a short text that is the same, on any machine, only for the same band."""
        terms = (f"{key}={_canonical(value)}" for key, value in self.parameters.items())
        return f"{self.name}({', '.join(terms)})"

    def geometry_fingerprint(self) -> str:
        """Return the same for what transport depends on besides."""
        return ",".join(_canonical(a) for a in (self.cell, self.centres) if a is not None)

    def summary(self) -> str:
        """Describe the band in one line."""
        return "; ".join([f"{self.fingerprint()}: norm 1, {self._extent()}", *self.origin.notes])

    def _level_list(self) -> str:
        return ", ".join(f"{self.centre + level:.8g}" for level in self.levels)

    def _extent(self) -> str:
        low, high = (self.centre + edge for edge in self.edges)
        return (
            f"centre {self.centre:.8g}, width {high - low:.6g} (from {low:.6g} to {high:.6g}), "
            f"standard deviation {self.spread:.6g}"
        )


class Band(Lattice):
    """One orbital, which a uniform self-energy sees only through its DOS ρ(ε), of norm one.

    Every energy that a method takes or returns is measured from `centre`, in the band's own unit.
    """

    orbitals = 1
    levels = np.zeros(1)
    classes = (0,)
    has_flat_band = False  # a δ-function, which `dos` leaves out
    kinks: Real  # from the centre, ascending: where ρ is not smooth, the edges included

    @property
    def spreads(self) -> Real:  # type: ignore[override]
        return np.array([self.spread])

    @property
    def separate_bands(self) -> Sequence[Band]:
        return (self,)

    @abstractmethod
    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        """Return D = ζ − 1/G(ζ) and L = ∫ρ ln(1 − ε/ζ), with G = ∫ρ/(ζ − ε), for Im ζ ≥ 0.

        Both vanish at large ζ, as spread²/ζ and −spread²/2ζ², and keep their relative accuracy
        there. A real ζ means ζ + i0.
        """

    @abstractmethod
    def dos(self, energy: Real) -> Real:
        """Return ρ(ε)."""

    def transport_function(self, energy: Real) -> Real | None:
        """Return Φ(ε) = ⟨v² δ(ε − ε_k)⟩ in infinite dimensions, and None for any other band."""
        return None

    def green(self, zeta: Complex) -> Complex:
        """Return G(ζ) = ∫ρ/(ζ − ε) for Im ζ ≥ 0."""
        return 1 / (zeta - self.transform(zeta)[0])

    @property
    def is_nested(self) -> bool:
        """Whether all hopping joins the two sublattices of Néel order."""
        return not self.parameters.get("t_prime")

    def check_sublattices(self) -> None:
        if not self.symmetric:
            raise InputError(
                "Néel order needs two sublattices, and this band's DOS is not symmetric, so it has "
                "hopping within them that a DOS does not describe: give the hoppings (a Wannier90 "
                "_hr.dat) and an ordering_vector"
            )

    def local(self, zeta: Complex, staggered: bool = False) -> tuple[Complex, Real]:
        if staggered:
            self.check_sublattices()
            return self._staggered(self.spread * above_axis(zeta, self.spread))
        if (zeta[0] == zeta[1]).all():
            hybridisation, logarithm = self.transform(zeta[0])
            return np.array([hybridisation, hybridisation]), 2 * logarithm.real
        hybridisation, logarithm = self.transform(zeta)
        return hybridisation, logarithm.real.sum(axis=0)

    def _staggered(self, zeta: Complex) -> tuple[Complex, Real]:
        """Return `local` in Néel order, for Im ζ > 0 and hopping only between the sublattices.

        Then det = ζ↑ζ↓ − ε², so with ζ̄ = √(ζ↑ζ↓): L = 2L(ζ̄) and D↑ = D(ζ̄) ζ̄/ζ↓.
        """
        mean = geometric_mean(zeta)
        hybridisation, logarithm = self.transform(mean)
        return hybridisation * mean / zeta[::-1], 2 * logarithm.real


def geometric_mean(zeta: Complex) -> Complex:
    """Return the root of ζ↑ζ↓ that lies above the real axis, as both factors do."""
    return 1j * np.sqrt(-(zeta[0] * zeta[1]))


def first_equal(keys: Sequence[object]) -> tuple[int, ...]:
    """Return, for each key, the index of the first that equals it."""
    return tuple(keys.index(key) for key in keys)


def above_axis(zeta: Complex, unit: float) -> Complex:
    """Return ζ/unit, lifted off the real axis, so that every root and logarithm has one branch."""
    return np.real(zeta) / unit + 1j * np.maximum(np.imag(zeta) / unit, INFINITESIMAL)


def _canonical(value: str | float | Real) -> str:
    if isinstance(value, np.ndarray):
        import hashlib  # only a band file needs it, and it loads OpenSSL

        return hashlib.sha256((value + 0.0).astype("<f8").tobytes()).hexdigest()[:16]
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
