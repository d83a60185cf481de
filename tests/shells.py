"""Models with a d shell: random impurities, and five orbitals on a cubic lattice."""

from itertools import product

import numpy as np
from scipy.linalg import block_diag

from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.harmonics import D_SHELL, shell_rotation
from hpcdia.model.interaction import (
    DENSITY,
    KANAMORI,
    SLATER,
    SLATER_DENSITY,
    of_atom,
    of_d_shell,
)


def random_impurity(seed, orbitals, sites, mixing=0.0):
    """Return an impurity in spin blocks at any filling, often with equal orbitals."""
    random = np.random.default_rng(seed)
    U = random.uniform(1, 8)
    J = U * random.choice([0, 0.1, 0.17, 0.25], p=[0.1, 0.3, 0.4, 0.2])
    is_whole = random.random() < 0.8
    if orbitals == 5:
        interaction = of_d_shell(D_SHELL, U, J, 0.625, SLATER if is_whole else SLATER_DENSITY)
        classes = [[0, 1, 1, 0, 1], [0, 1, 1, 2, 3], [0, 1, 2, 3, 4]][random.integers(3)]
    else:
        interaction = of_atom(orbitals, U, U - 2 * J, J, KANAMORI if is_whole else DENSITY)
        classes = np.minimum(np.arange(orbitals), random.integers(orbitals)).tolist()
    holes = random.uniform(0.5 - orbitals, orbitals - 0.5)
    level = 2 * holes * interaction.half_filling / max(2 * orbitals - 1, 2)
    baths = []
    for _ in range(orbitals):
        eps, V = np.sort(random.normal(0, 1, sites - 1)), random.uniform(0.2, 0.7, sites - 1)
        if sites > 1 and random.random() < 0.5:
            eps[len(eps) // 2], V[len(eps) // 2] = random.normal(0, 0.03), V[len(eps) // 2] / 2
        baths.append(Star.of_row(level + random.normal(0, 0.4), eps, V))
    levels, eps, V = zip(*(baths[number] for number in classes))
    between, field = mixing * random.normal(size=(orbitals, orbitals)), random.choice([0, 0, 0.05])
    local = block_diag(*levels) + between + between.T
    stars = (
        Star(local + sign * field * np.eye(orbitals), np.concatenate(eps), block_diag(*V))
        for sign in (1, -1)
    )
    return Impurity(interaction, tuple(stars))


def d_band(crystal_field, sigma=-0.45, pi=0.25, second=0.0):
    """Return the hoppings of five d orbitals on a cubic lattice, with a matrix for their levels."""
    along_z = np.diag([sigma, pi, pi, second, second])
    hoppings = {(0, 0, 0): np.array(crystal_field, float)}
    for axis, sign in product(range(3), (1, -1)):
        turn = shell_rotation(np.roll(np.eye(3), axis + 1, axis=0))
        hoppings[tuple(sign * np.eye(3, dtype=int)[axis])] = turn @ along_z @ turn.T
    return hoppings


def turned(hoppings, frame):
    """Return the hoppings with the first functions in another frame."""
    whole = block_diag(frame, np.eye(len(hoppings[0, 0, 0]) - len(frame)))
    return {vector: whole.T @ matrix @ whole for vector, matrix in hoppings.items()}
