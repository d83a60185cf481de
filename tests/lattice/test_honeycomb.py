"""The lattices with several sites in a cell, against the sum over k of their own hoppings."""

import numpy as np
import pytest

from hpcdia.lattice.zone.mesh import even_mesh
from hpcdia.readers.factory import make_lattice


@pytest.mark.parametrize("name", ["honeycomb", "kagome"])
@pytest.mark.parametrize("t", [1, -0.7])
def test_the_transforms_are_those_of_the_bands(name, t):
    band = make_lattice({"name": name, "t": t})
    energies = np.linalg.eigvalsh(even_mesh(band.hoppings())).ravel()
    z = np.array([0.6j, 1 + 0.6j, -2.5 + 0.7j, 3 + 1j, 14j])
    assert band.green(z) == pytest.approx((1 / (z[:, None] - energies)).mean(axis=1), abs=1e-11)
    assert band.transform(z)[1] == pytest.approx(
        np.log(1 - energies / z[:, None]).mean(1), abs=1e-11
    )
    assert (band.spread, *band.edges) == pytest.approx(
        (energies.std(), min(energies), max(energies))
    )


def test_the_honeycomb_has_diracs_cones():
    energy = np.array([-1e-6, 1e-4])
    assert make_lattice("honeycomb").dos(energy) == pytest.approx(abs(energy) / 3**0.5 / np.pi)
