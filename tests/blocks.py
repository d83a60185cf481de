"""Random reference systems in blocks, of each kind."""

from dataclasses import replace

import numpy as np

from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.cell import HoppingCell, cell_of
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.model.cluster import bonds
from hpcdia.model.interaction import hubbard, of_atom
from hpcdia.potential.reference import Placement, Reference
from hpcdia.readers.factory import make_lattice

KANAMORI = of_atom(2, 3.0, 2.0, 0.5)
FRUSTRATED = make_lattice({"name": "square", "t_prime": -0.3})


def symmetric(rng, size, scale=0.4):
    matrix = scale * rng.normal(size=(size, size))
    return (matrix + matrix.T) / 2


def star(rng, size, levels):
    return Star(
        symmetric(rng, size), rng.normal(size=levels), 0.5 * rng.normal(size=(levels, size))
    )


def rotation(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)))[0]


def hoppings(rng, size, imaginary=0.0):
    """A chain of cells."""
    matrices = rng.normal(size=(2, size, size)) + imaginary * 1j * rng.normal(size=(2, size, size))
    return Hoppings(np.array([[0, 0, 0], [1, 0, 0]]), 0.6 * matrices).hermitian()


def placed(T, local, impurities, places, cluster=()):
    """`local` is the usual matrix of the cell, without the Hartree term of half filling."""
    reference = Reference(T, local, impurities, places, cluster)
    return replace(reference, local=local + reference.hartree())


def alone(impurity, T, local, cluster=()):
    """The reference system of one impurity that fills the cell."""
    places = (Placement(0, np.eye(impurity.orbitals)),)
    if cluster:
        measured = hubbard(
            impurity.interaction.U, impurity.orbitals, bonds(cluster), impurity.structure.has_holes
        )
        impurity = replace(impurity, interaction=measured)
    return placed(T, np.array(local, float), (impurity,), places, cluster)


def superconductor(rng, T):
    impurity = Impurity(hubbard(-2.5), (star(rng, 2, 4),))
    return make_lattice("bethe"), alone(impurity, T, [[[1.6, 0.1], [0.1, -1.5]]])


def dimer(rng, T):
    impurity = Impurity(hubbard(3.0, 2), (star(rng, 2, 2), star(rng, 2, 1)))
    chain = make_lattice("chain")
    return chain, alone(impurity, T, [cell_of(chain, (2,)).on_site - np.eye(2)] * 2, (2,))


def plaquette(rng, T):
    """It has every symmetry, and two levels that a rotation mixes."""
    h = cell_of(FRUSTRATED, (2, 2)).on_site
    odd = 0.3 * rotation(rng, 2) @ np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    block = Star(1.1 * h + 0.5 * np.eye(4), np.full(2, 0.7), odd)
    impurity = Impurity(hubbard(5.0, 4), (block, block))
    return FRUSTRATED, alone(impurity, T, [h - 2 * np.eye(4)] * 2, (2, 2))


def crystal(rng, T):
    """Two copies of an atom, one turned and flipped, another atom, and a ligand."""
    cell, frames = HoppingCell(hoppings(rng, 6, 0.3), 1.0), rotation(rng, 6)
    atom = Impurity(KANAMORI, (star(rng, 2, 2), star(rng, 2, 2)))
    other = Impurity(of_atom(1, 2.0, 0, 0), (star(rng, 1, 1),) * 2)
    places = Placement(0, frames[:, :2]), Placement(0, frames[:, 2:4], True)
    local = np.array([cell.on_site - 2 * np.eye(6) + symmetric(rng, 6, 0.1) for _ in range(2)])
    return cell, placed(T, local, (atom, other), (*places, Placement(1, frames[:, 4:5])))


def symmetric_atom(rng, T):
    """Its lattice has none of its symmetry."""
    cell, block = (
        HoppingCell(hoppings(rng, 2), 1.0),
        Star(0.2 * np.eye(2), np.full(2, 0.4), np.eye(2)),
    )
    local = [cell.on_site - shift * np.eye(2) for shift in (2.0, 2.3)]
    return cell, alone(Impurity(KANAMORI, (block, block)), T, local)


def paramagnetic_atom(rng, T):
    """Three orbitals, of which the last mixes with no other."""
    cell, mirror = HoppingCell(hoppings(rng, 3), 1.0), np.diag([1, 1, -1])
    level, eps, V = star(rng, 3, 3)
    block = Star((level + mirror @ level @ mirror) / 2, eps, V * [[1, 1, 0], [0, 0, 1], [1, 1, 0]])
    impurity = Impurity(of_atom(3, 3.0, 1.7, 0.5), (block, block))
    return cell, alone(impurity, T, [cell.on_site - 4 * np.eye(3)] * 2)


KINDS = superconductor, dimer, plaquette, crystal, symmetric_atom, paramagnetic_atom
SIX_SITES = plaquette, paramagnetic_atom
