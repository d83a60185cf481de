"""Wannier functions that are, or could be, the two spins of half as many orbitals.

Without spin-orbit coupling such a file looks like one with twice the orbitals, so only Wannier90's
input can tell.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from hpcdia.arrays import Complex, Index
from hpcdia.errors import InputError
from hpcdia.lattice.origin import Origin
from hpcdia.readers.advice import file_options, setting
from hpcdia.readers.contents import MAX_ORBITALS, Request
from hpcdia.readers.wannier_input import WannierInput

_NOISE = 1e-3  # of the largest hopping
_MAGNETIC = 0.25  # of the same: how much the hoppings of two spins may differ


def are_mixed(on_site: Complex, hoppings: Complex) -> bool:
    """Tell whether H joins the two spins, in whichever order they come."""
    noise = _NOISE * np.abs(hoppings).max(initial=0)
    return bool(noise) and _spins(np.concatenate([on_site[None], hoppings]), noise) is None


def one_spin(
    win: WannierInput, on_site: Complex, hoppings: Complex, request: Request
) -> tuple[Request, Origin]:
    """Return the request that picks one spin of spinors that are not mixed, or raise InputError."""
    evidence = f"{win.name} has spinors = true"
    whole, noise = np.concatenate([on_site[None], hoppings]), _NOISE * np.abs(hoppings).max()
    spins = _spins(whole, noise)
    assert spins is not None
    first, second = (spin + 1 for spin in spins)
    example = file_options(request.syntax, orbitals=first[:MAX_ORBITALS].tolist())
    layout = f"{evidence}, with one spin in {_listed(first)} and the other in {_listed(second)}"
    correlated = {n + 1 for atom in request.atoms or () for n in atom}
    if correlated & set(first) and correlated & set(second):
        orbital = dict(zip(spins.ravel().tolist(), 2 * first.tolist()))
        atoms = [sorted({orbital.get(n, n + 1) for n in atom}) for atom in request.atoms or ()]
        distinct = [atom for index, atom in enumerate(atoms) if atom not in atoms[:index]]
        raise InputError(
            f"{layout}, and atoms lists both spins. List the functions of one spin, as in "
            f"{file_options(request.syntax, atoms=distinct)}"
        )
    if request.picked:
        if set(request.picked) & set(first) and set(request.picked) & set(second):
            raise InputError(f"{layout}: pick functions of one spin, as in {example}")
    elif _difference(whole, spins) > noise:
        raise InputError(
            f"{layout}, and the spins differ. hpcdia starts from a band without magnetism: use a "
            f"calculation without spin polarisation, or pick one spin, as in {example}"
        )
    elif first.size > MAX_ORBITALS and not correlated:
        raise InputError(f"{layout}: pick up to {MAX_ORBITALS} of one spin, as in {example}")
    picked = request.picked or tuple((second if correlated & set(second) else first).tolist())
    return request._replace(picked=picked), Origin(notes=(f"{layout}; one serves for both",))


def doubt(path: Path, hoppings: Complex, kept: Index, request: Request) -> Origin:
    """Say what is assumed, if two of the kept functions could be the spins of one orbital."""
    largest = np.abs(hoppings).max()
    spins = _spins(hoppings, _NOISE * largest)
    if spins is None or _difference(hoppings, spins) > _MAGNETIC * largest:
        return Origin()
    pairs = [pair + 1 for pair in spins.T if np.isin(pair, kept).all()]
    if not pairs:
        return Origin()
    note = f"functions {_listed(pairs[0])} are taken for two orbitals, each with both spins"
    if kept.size == hoppings.shape[1] and (request.picked or request.orbitals):
        return Origin(notes=(note,))
    option = file_options(request.syntax, orbitals=(spins[0, :MAX_ORBITALS] + 1).tolist())
    warning = f"{path.name}: {note}. If they are the two spins of one, pick one spin: {option}"
    if kept.size == hoppings.shape[1]:
        warning += f". If not, {setting(request.syntax, 'orbitals', kept.size)} confirms it"
    return Origin(notes=(note,), warnings=(warning,))


def _spins(matrices: Complex, noise: float) -> Index | None:
    """Return the functions of each spin. Programs let the spins alternate, or follow each other."""
    functions = np.arange(matrices.shape[1])
    if functions.size % 2:
        return None
    orders = (functions.reshape(-1, 2).T, functions.reshape(2, -1))
    apart = [
        order for order in orders if np.abs(matrices[:, order[0, :, None], order[1]]).max() <= noise
    ]
    return min(apart, key=lambda order: _difference(matrices, order), default=None)


def _difference(matrices: Complex, spins: Index) -> float:
    first, second = (matrices[:, spin[:, None], spin] for spin in spins)
    return float(np.abs(first - second).max())


def _listed(functions: Index) -> str:
    return ", ".join(map(str, functions[:6])) + (", ..." if functions.size > 6 else "")
