"""`solve` and `functional` from Python: shapes, flavours and what they leave behind."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import hpcdia
import hpcdia.api.calls

TWO_BANDS = {"U": 3, "J": 0.5, "T": 0.05, "mu": 2.2, "orbitals": 2}
ONE_BATH = {"eps": [-0.4, 0.3], "V": [0.4, 0.6]}


@pytest.mark.parametrize(
    ("model", "omega"),
    [
        (
            {
                **{"order": "antiferromagnet", "U": 7, "T": 0.1, "mu": 2.6},
                **{"lattice": "square", "t_prime": -0.3, "eps_c": [-0.04, 0.03]},
                "eps": [[-1.24, -0.84, 1.19], [0.04, 1.25, 1.37]],
                "V": [[0.54, 0.58, 0.29], [0.49, 0.48, 0.64]],
            },
            -3.13140602699,
        ),
        (
            {
                **{**TWO_BANDS, "crystal_field": [0, 0.4], "eps_c": [-0.02, -0.02, 0.11, 0.11]},
                "eps": np.repeat([[-0.45, 0.25], [-1.66, 1.35]], 2, axis=0),
                "V": np.repeat([[0.39, 0.59], [0.26, 0.31]], 2, axis=0),
            },
            -3.20673726514,
        ),
    ],
)
def test_the_keywords_mean_what_an_independent_program_takes_them_to(model, omega):
    assert hpcdia.functional(**model).omega == pytest.approx(omega, abs=1e-9)


def test_one_bath_serves_all_flavours_and_has_the_sum_of_their_gradients():
    shared = hpcdia.functional(**TWO_BANDS, field=0.1, **ONE_BATH)
    rows = {name: [values] * 4 for name, values in ONE_BATH.items()}
    apart = hpcdia.functional(**TWO_BANDS, field=0.1, **rows)
    assert shared.omega == apart.omega
    assert [np.shape(one) for one in apart.gradient] == [(4, 2), (4, 2), (4,)]
    for total, each in zip(shared.gradient, apart.gradient):
        assert total == pytest.approx(each.sum(axis=0), abs=1e-14)


def test_each_flavour_has_its_own_functions():
    """Without interaction, G is that of the band, shifted by the flavour's level."""
    model = {"U": 0, "T": 0.1, "mu": 0, "eps": [0], "V": [1]}
    split = hpcdia.functional(orbitals=2, crystal_field=[0, 0.4], field=0.1, **model)
    band, z = hpcdia.functional(**model), np.array([0.3j, 1 + 0.1j])
    assert split.green(z) == pytest.approx(band.green(z + 0.1))
    assert split.green(z, orbital=1, spin="down") == pytest.approx(band.green(z - 0.5))
    for fault in ({"orbital": 2}, {"orbital": -1}, {"spin": 0}):
        with pytest.raises(hpcdia.InputError, match=next(iter(fault))):
            split.self_energy(z, **fault)


def test_the_matsubara_table_has_the_symmetric_mesh_or_any_indices():
    point = hpcdia.functional(**TWO_BANDS, field=0.1, **ONE_BATH)
    table = point.matsubara(3)
    assert table.frequency / (np.pi * 0.05) == pytest.approx([-5, -3, -1, 1, 3, 5])
    assert table.green[:, ::-1] == pytest.approx(table.green.conj())
    expected = point.self_energy(1j * table.frequency, orbital=1, spin="down")
    assert table.self_energy[3] == pytest.approx(expected)
    assert point.matsubara(np.array([2, -1])).green == pytest.approx(table.green[:, [5, 2]])


@pytest.mark.parametrize(
    ("T", "arguments"), [(0, {}), (0.1, {"beta": 10}), (0.1, {"n": 0}), (0.1, {"n": [0.5]})]
)
def test_a_matsubara_mesh_that_means_nothing_is_refused(T, arguments):
    with pytest.raises(hpcdia.InputError):
        hpcdia.functional(U=4, T=T, **ONE_BATH).matsubara(**arguments)


def test_a_solution_shows_what_matters_in_its_model():
    text = repr(hpcdia.solve(U=2, T=0, sites=2))
    assert text.startswith("Solution(sites=2, U=2, T=0, mu=1, ")
    assert "Z=0.801058" in text and "magnetisation" not in text


def test_a_call_uses_one_thread_and_restores_the_setting(monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    during, evaluate = [], hpcdia.api.calls.evaluate
    monkeypatch.setattr(
        "hpcdia.api.calls.evaluate", lambda *given: during.append(threads()) or evaluate(*given)
    )
    with threadpool_limits(2, "blas"):
        before = threads()
        hpcdia.functional(U=4, T=0.1, **ONE_BATH)
        assert (during, threads()) == ([{1}], before)
