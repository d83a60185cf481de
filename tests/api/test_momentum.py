"""A(k, ω) and the Fermi surface, against the bare band and the local spectrum."""

import numpy as np
import pytest

import hpcdia

BATH = {"eps": [-0.7, 0.9], "V": [0.6, 0.8]}


def test_without_interaction_each_spin_has_its_bare_band():
    point = hpcdia.functional(U=0, T=0.1, mu=0.3, field=0.2, lattice="square", **BATH)
    omega = np.linspace(-5, 5, 1001)
    found = point.bands(omega, path=[("G", (0, 0)), ("M", (0.5, 0.5))], points=8)
    band = -2 * np.cos(2 * np.pi * found.k).sum(axis=1) - 0.3
    assert omega[found.A.argmax(axis=2)] == pytest.approx(
        np.array([band - 0.2, band + 0.2]), abs=6e-3
    )
    assert (found.labels, found.ticks[-1]) == (("G", "M"), found.distance[-1])


def test_the_default_frequencies_hold_the_spectrum_of_every_momentum():
    found = hpcdia.functional(U=9, T=0.1, mu=2, lattice="square", **BATH).bands(points=12)
    step = found.frequency[1] - found.frequency[0]
    assert found.A.sum(axis=2) * step == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("order", ["paramagnet", "antiferromagnet"])
def test_the_mean_of_the_fermi_surface_is_the_local_spectrum(order):
    model = {"lattice": "square", "t_prime": -0.3, "order": order}
    point = hpcdia.functional(U=4, T=0.1, mu=1, eps_c=[0.1, -0.1], **model, **BATH)
    found = point.fermi_surface(points=61, broadening=0.5)
    local = [-point.green(0.5j, spin=spin).imag / np.pi for spin in ("up", "down")]
    assert found.A[:, 1:, 1:].mean() == pytest.approx(np.mean(local), rel=1e-6)


@pytest.mark.parametrize(
    ("lattice", "method", "options", "cause"),
    [
        ("bethe", "bands", {}, "no dispersion"),
        ("chain", "fermi_surface", {}, "two dimensions"),
        ("square", "bands", {"broadening": 0}, "positive"),
        ("square", "bands", {"path": [(0, 0), (0.5, 0)]}, "two different corners"),
        ("square", "bands", {"path": "GXM"}, "list of corners"),
        ("square", "fermi_surface", {"points": 1}, "from 2"),
    ],
)
def test_what_has_no_answer_is_refused(lattice, method, options, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        getattr(hpcdia.functional(U=4, T=0.1, lattice=lattice, **BATH), method)(**options)
