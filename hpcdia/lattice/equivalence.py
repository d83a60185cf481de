"""Which atoms of a cell are equivalent, and which orbitals of an atom mix or are equivalent.

Atoms are compared by their levels and their hybridisations at a few frequencies. These are computed
with a trial self-energy built from each atom's own G, so that it breaks no symmetry that DMFT would
keep, and transforms with every rotation of the orbitals. Energies are in spreads.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.harmonics import Names, cubic_rotations, invariant_matrix, permutes_orbitals
from hpcdia.lattice.shell_frame import keeping, shell_axes

_PROBES = np.array([-1.1, -0.3, 0.4, 1.2]) + 0.6j
_FEEDBACK, _EXCHANGE = 0.3, 0.4  # Σ = feedback × G ± exchange
# Noise in every hopping adds up in the hybridisation, to so many times that in a level.
_HYBRIDISATION_NOISE = 3.0
# Wannier90's interpolation leaves an atom's levels alone, but breaks the symmetry of its hoppings,
# by up to so many times the noise. Two atoms do not by accident have the same levels, if these are
# split by the second multiple of it.
_INTERPOLATION_NOISE, _SPLIT = 8.0, 10.0
# The user's crystal fields are compared a second time, spread evenly over this range.
_MAGNIFIED = 2.0


class Frames(Enum):
    """The frames of an atom's orbitals in which its interaction may be taken."""

    FILE = auto()
    ANY = auto()
    # For a whole d shell, these two mean the rotations of space. For fewer orbitals, they stand for
    # the first two.
    SHELL_DENSITIES = auto()
    SHELL = auto()

    @property
    def isotropic(self) -> bool:
        return self in (Frames.ANY, Frames.SHELL)

    @property
    def of_shell(self) -> bool:
        return self in (Frames.SHELL_DENSITIES, Frames.SHELL)


class Site(NamedTuple):
    """An atom, as a copy of the first of its kind."""

    kind: int
    frame: Real  # [function of the cell, orbital]
    flipped: bool  # its moment is the opposite one


class Layout(NamedTuple):
    sites: list[Site]
    # For each kind, classes of equivalent groups of orbitals. Those of a group mix.
    groups: list[list[list[list[int]]]]
    averaged: float = 0.0  # the largest difference that the layout ignores

    def notes(self, tolerance: str) -> Iterator[str]:
        """Say what is taken to be the same."""
        for kind, classes in enumerate(self.groups):
            atoms = [str(n) for n, site in enumerate(self.sites, 1) if site.kind == kind]
            if len(atoms) > 1:
                yield f"atoms {', '.join(atoms)} are equivalent within {tolerance}, and solved once"
            for members in classes:
                if len(members) > 1:
                    yield f"atom {atoms[0]} has {len(members)} equivalent orbitals"
                elif len(members[0]) > 1:
                    yield f"{len(members[0])} orbitals of atom {atoms[0]} mix"


def layout_of(
    H: Complex,
    shifts: Real,
    atoms: Sequence[Index],
    signs: Index,
    frames: Frames,
    names: Names,
    noise: float,
    interpolated: bool,
) -> Layout:
    """Return the layout for H on a mesh, with each atom's moment along its sign, if it has one.

    H includes the user's `shifts` of its diagonal. They are no noise, however small they are.
    If H may be `interpolated`, atoms with the same split levels may differ more in all else.
    `names` are the orbitals of a whole d shell.
    """
    if signs.any() and frames is not Frames.FILE and max(map(len, atoms)) == len(names):
        unordered = layout_of(H, shifts, atoms, 0 * signs, frames, names, noise, interpolated)
        return _with_moments(unordered, _signatures(H, atoms, signs), signs, noise)
    signatures = marked = _signatures(H, atoms, signs)
    ranks = np.unique(shifts, return_inverse=True)[1]
    if ranks.any():
        magnified = H + np.diag(_MAGNIFIED * (ranks / ranks.max() - 0.5))
        marked = list(map(np.vstack, zip(signatures, _signatures(magnified, atoms, signs))))
    shells = [plain for plain in signatures if plain.shape[1] == len(names)]
    if interpolated and frames is not Frames.FILE:
        noise = _noise_of_shells(shells, names, noise)
    sites, kinds, in_frame = [], list[Real](), []
    for atom, sign, plain, signature in zip(atoms, signs, signatures, marked):
        axes = _own_axes(plain, frames, names, noise)
        signature = axes.T @ signature @ axes
        weights = np.ones((len(signature), 1, 1))
        if interpolated and np.ptp(np.linalg.eigvalsh(plain[0])) > _SPLIT * noise:
            weights[np.arange(len(signature)) % len(plain) > 0] = 1 / _INTERPOLATION_NOISE
        matches = (
            (kind, turn)
            for kind, known in enumerate(kinds)
            if known.shape == signature.shape
            and (turn := _turn(weights * signature, weights * known, frames, names, noise))
            is not None
        )
        kind, turn = next(matches, (len(kinds), np.eye(len(atom))))
        if kind == len(kinds):
            kinds.append(signature)
        in_frame.append(turn.T @ signature[: len(plain)] @ turn)
        sites.append(Site(kind, np.eye(H.shape[1])[:, atom] @ axes @ turn, bool(sign < 0)))
    groups = [
        _groups(_with_interaction(signature, frames, names, noise), noise) for signature in kinds
    ]
    averaged = max(
        _ignored(signature, kinds[site.kind][: len(signature)], groups[site.kind])
        for site, signature in zip(sites, in_frame)
    )
    return Layout(sites, groups, averaged)


def _with_moments(
    unordered: Layout, signatures: Sequence[Real], signs: Index, noise: float
) -> Layout:
    """Return the layout of whole d shells in Néel order, in their frames without the order.

    The order can lower an atom's symmetry, as in NiO, and so mix its orbitals slightly. A bath for
    all five together would cost ten times more. What is left out enters the bath's residual.
    """
    sites, kinds, least = [], list[tuple[int, Real]](), max(noise, 2 * unordered.averaged)
    for site, signature, sign in zip(unordered.sites, signatures, signs):
        levels = np.linalg.eigvalsh(signature)
        alike = (k == site.kind and np.abs(levels - known).max() <= least for k, known in kinds)
        kind = next((index for index, is_alike in enumerate(alike) if is_alike), len(kinds))
        kinds += [(site.kind, levels)] * (kind == len(kinds))
        sites.append(Site(kind, site.frame, bool(sign < 0)))
    return Layout(sites, [unordered.groups[kind] for kind, _ in kinds], unordered.averaged)


def _ignored(signature: Real, of_kind: Real, classes: list[list[list[int]]]) -> float:
    """Return how far an atom is from the first of its kind, with the symmetry of its classes."""
    assumed = np.zeros_like(signature)
    for members in classes:
        shared = of_kind[:, members[0]][:, :, members[0]]
        for group in map(np.array, members):
            assumed[:, group[:, None], group] = shared
    return float(np.abs(signature - assumed).max())


def _signatures(H: Complex, atoms: Sequence[Index], signs: Index) -> list[Real]:
    """Return real symmetric matrices for each atom: its level, and Δ of each spin."""
    blocks, size = [np.ix_(atom, atom) for atom in atoms], H.shape[1]
    levels = [H.mean(axis=0)[block].real for block in blocks]
    found: list[list[Real]] = [[level] for level in levels]
    for z, along in product(_PROBES, (1, -1) if signs.any() else (1,)):
        for spin in (1, -1) if signs.any() else (1,):
            A = z * np.eye(size)
            for atom, sign in zip(atoms, signs):
                A[atom, atom] += _EXCHANGE * spin * sign
            green = np.linalg.inv(A - H).mean(axis=0)
            for block in blocks:
                A[block] -= _FEEDBACK * (green + green.T)[block] / 2
            green = np.linalg.inv(A - H).mean(axis=0)
            for signature, block, level, sign in zip(found, blocks, levels, signs):
                if spin * sign in (0, along):
                    field = A[block] - np.linalg.inv((green + green.T)[block] / 2) - level
                    signature += [
                        field.real / _HYBRIDISATION_NOISE,
                        field.imag / _HYBRIDISATION_NOISE,
                    ]
    return list(map(np.array, found))


def _noise_of_shells(shells: Sequence[Real], names: Names, noise: float) -> float:
    """Return the noise of an interpolation, if that explains all mixing in the whole d shells.

    Functions that were fitted in other than the cubic axes have lost the symmetry of their levels.
    """
    for trial in (noise, _INTERPOLATION_NOISE * noise):
        if all(_mixing(shell, shell_axes(shell, names, trial)) <= trial for shell in shells):
            return trial
    return noise


def _mixing(signature: Real, axes: Real) -> float:
    return float(np.abs(axes.T @ signature @ axes * (1 - np.eye(len(axes)))).max())


def _with_interaction(signature: Real, frames: Frames, names: Names, noise: float) -> Real:
    """Slater's interaction mixes and splits all orbitals that no symmetry of a cube protects."""
    if frames is Frames.FILE or signature.shape[1] != len(names):
        return signature
    cube = cubic_rotations(names)
    kept = keeping(cube if frames.isotropic else cube[permutes_orbitals(cube)], signature, noise)
    signature = (kept.swapaxes(1, 2)[:, None] @ signature @ kept[:, None]).mean(axis=0)
    if not frames.of_shell:
        return signature
    invariant = 1e3 * invariant_matrix(kept)
    return np.vstack(
        [signature, [invariant if frames.isotropic else np.diag(invariant.diagonal())]]
    )


def _own_axes(signature: Real, frames: Frames, names: Names, noise: float) -> Real:
    """Return the frame in which an atom is most nearly diagonal, preferring the file's."""
    size = signature.shape[1]
    axes: Real = np.eye(size)
    if size == len(names) and frames is not Frames.FILE:
        axes = shell_axes(signature, names, noise)
    is_fixed = not frames.isotropic or (frames.of_shell and size == len(names))
    if is_fixed or _mixing(signature, axes) <= noise:
        return axes
    # Orbitals that do not mix with the others are eigenvectors of any combination.
    return np.linalg.eigh(np.tensordot(1 + np.sqrt(np.arange(len(signature))) % 1, signature, 1))[1]


def _turn(signature: Real, known: Real, frames: Frames, names: Names, noise: float) -> Real | None:
    """Return the orthogonal matrix that takes one signature into the other, if there is one."""
    size = signature.shape[1]
    turns = [
        np.eye(size)[:, order] * (1, *signs)
        for order in map(list, permutations(range(size)))
        for signs in product((1, -1), repeat=size - 1)
    ]
    if frames.of_shell and size == len(names):
        turns = list(cubic_rotations(names))
    elif frames.isotropic and size > 1:
        # signature R = R known is linear in R. Noise can rotate the axes of close levels.
        unit = np.eye(size)
        equations = np.vstack(
            [np.kron(a, unit) - np.kron(unit, b) for a, b in zip(signature, known)]
        )
        left, _, right = np.linalg.svd(np.linalg.svd(equations)[2][-1].reshape(size, size))
        turns.append(left @ right)
    errors = [np.abs(turn.T @ signature @ turn - known).max() for turn in turns]
    best = next(i for i, error in enumerate(errors) if error <= min(errors) + 1e-9)
    return turns[best] if errors[best] <= noise else None


def _groups(signature: Real, noise: float) -> list[list[list[int]]]:
    size = signature.shape[1]
    linked = np.linalg.matrix_power((np.abs(signature).max(axis=0) > noise) + np.eye(size), size)
    classes: list[list[list[int]]] = []
    for group in sorted({tuple(np.flatnonzero(row).tolist()) for row in linked}):
        first, *others = group
        for members in classes:
            twin, *more = members[0]
            apart = np.abs(signature[:, first, first] - signature[:, twin, twin]).max()
            if not others and not more and apart <= noise:
                members.append([first])
                break
        else:
            classes.append([list(group)])
    return classes
