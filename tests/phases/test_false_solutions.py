"""Where a bath without symmetry can drift to a false stationary point, or finds none."""

import pytest

import hpcdia


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [
        {"lattice": "triangular", "U": 0.5, "T": 0.3},
        {"lattice": "triangular", "U": 8, "T": 1},
        {"lattice": "triangular", "U": 12, "T": 2, "density": 0.7},
        {"U": 8, "T": 0.5, "mu": -1.5},
        {"U": 1, "T": 0.2, "mu": 0.3},
    ],
    ids=str,
)
def test_warm_solutions_agree_with_dmft_at_any_size(asked):
    three, four = (hpcdia.solve(sites=sites, **asked) for sites in (3, 4))
    assert four.dmft_residual < 1e-3
    assert four.double_occupancy == pytest.approx(three.double_occupancy, abs=2e-5)
    assert four.density == pytest.approx(asked.get("density", three.density), abs=2e-5)


@pytest.mark.parametrize(
    ("sites", "density"), [(2, 1.8), pytest.param(4, 0.02, marks=pytest.mark.slow)]
)
def test_an_empty_or_full_impurity_is_no_solution(sites, density):
    """Weak repulsion lowers the chance that two carriers meet, but not to zero."""
    found = hpcdia.solve(lattice="triangular", U=0.5, T=0.03, sites=sites, density=density)
    pairs = found.double_occupancy - max(density - 1, 0)
    assert 0.75 < pairs / (min(density, 2 - density) ** 2 / 4) < 0.95


@pytest.mark.parametrize("T", [0, 0.03])
def test_weak_attraction_on_an_asymmetric_band(T):
    two, four = (hpcdia.solve(lattice="triangular", U=-2, T=T, sites=sites) for sites in (2, 4))
    assert four.double_occupancy == pytest.approx(two.double_occupancy, abs=1e-3)
    assert four.double_occupancy > 0.28


@pytest.mark.slow
def test_strong_attraction_on_an_asymmetric_band():
    two, four = (hpcdia.solve(lattice="triangular", U=-16, T=0.03, sites=n) for n in (2, 4))
    assert two.phase == four.phase == "insulator"
    assert four.double_occupancy == pytest.approx(two.double_occupancy, abs=3e-3)
