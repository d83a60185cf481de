"""Small tight-binding models, and sums over k that share no code with the package."""

import itertools

import numpy as np

X, Y, Z = np.eye(3, dtype=int)
HALF = [0.5, 0.5, 0.5]


def model(*bonds):
    """Return vectors and matrices from pairs (R, H_R). Each comes with its way back."""
    terms = {}
    for vector, matrix in bonds:
        matrix = np.atleast_2d(np.array(matrix, complex)) / (1 if np.any(vector) else 2)
        for R, H in ((tuple(vector), matrix), (tuple(-vector), matrix.conj().T)):
            terms[R] = terms.get(R, 0) + H
    return np.array(list(terms)), np.array(list(terms.values()))


def between(first, second, size):
    matrix = np.zeros((size, size))
    matrix[first, second] = matrix[second, first] = 1
    return matrix


def square(t_prime, level=0.0):
    return model((0 * X, level), (X, -1), (Y, -1), (X + Y, -t_prime), (X - Y, -t_prime))


def two_orbitals(splitting=0.3, mixing=0.0):
    """xz and yz on a square lattice, which mix in k but not on a site."""
    mix = between(0, 1, 2)
    return model(
        (0 * X, np.diag([0, splitting]) + mixing * mix),
        (X, -np.diag([1, 0.25])),
        (Y, -np.diag([0.25, 1])),
        (X + Y, -0.2 * mix),
        (X - Y, 0.2 * mix),
    )


def t2g():
    """Each orbital hops mostly in the plane that it lies in."""
    bonds = [(0 * X, 5 * np.eye(3))]
    bonds += [(axis, -np.diag(1 - 0.9 * axis)) for axis in (X, Y, Z)]
    for (m, first), (n, second) in itertools.combinations(enumerate((X, Y, Z)), 2):
        bonds += [(first + sign * second, 0.05 * sign * between(m, n, 3)) for sign in (1, -1)]
    return model(*bonds)


def copies(hoppings, count):
    return hoppings[0], hoppings[1] * np.eye(count)


def mesh(*shape, shift=0.0):
    axes = [(np.arange(points) + shift * (points > 1)) / points for points in shape]
    return np.array(list(itertools.product(*axes)))


def at(hoppings, k):
    return np.tensordot(np.exp(2j * np.pi * k @ hoppings[0].T), hoppings[1], 1)


def direct_sum(hoppings, k, zeta, ordering_vector=None):
    """Return G and L for one ζ of each flavour. Néel order couples k to k + Q."""
    H = at(hoppings, k)
    levels, size = np.diag(H.mean(axis=0)), H.shape[1]
    spins = [np.diag(zeta[spin::2] + levels) for spin in (0, 1)]
    if ordering_vector is None:
        inverses = [spin - H for spin in spins]
        G = np.transpose([np.diag(np.linalg.inv(matrix).mean(axis=0)) for matrix in inverses])
        logarithm = sum(np.linalg.slogdet(matrix)[1].mean() for matrix in inverses)
    else:
        mean, half = (spins[0] + spins[1]) / 2, (spins[0] - spins[1]) / 2 + 0 * H
        matrix = np.block([[mean - H, half], [half, mean - at(hoppings, k + ordering_vector)]])
        green = np.linalg.inv(matrix).mean(axis=0)
        own, crossed = np.diag(green[:size, :size]), np.diag(green[:size, size:])
        G = np.transpose([own + crossed, own - crossed])
        logarithm = np.linalg.slogdet(matrix)[1].mean()
    return G.ravel(), logarithm - np.log(np.abs(zeta)).sum()
