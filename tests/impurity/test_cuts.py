"""Evaluations that are cut: what they leave out is within the error that they state."""

import numpy as np
import pytest
from blocks import KANAMORI, alone, hoppings, star
from flavours import KINDS, ByFlavour, random_system
from physics import BETHE

import hpcdia
from hpcdia.cli import main
from hpcdia.impurity.engines import Engine, solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.star import Impurity
from hpcdia.lattice.cell import HoppingCell
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.memory import MOST_SITES
from hpcdia.potential import real_axis
from hpcdia.potential.functional import evaluate
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.requests import Route, cut, direct, request
from hpcdia.scans.effort import tolerance_of
from hpcdia.scans.task import Setup, Target
from hpcdia.stationary.start import COSTLY_SITES

LEVELS = {1: 5, 2: 2, 3: 1}  # for six sites in all
HOT = {"orbitals": 3, "U": 6, "J": 1, "density": 2, "sites": 4}


@pytest.mark.parametrize(
    "number", [pytest.param(i, marks=[pytest.mark.slow] * (i % 7 > 0)) for i in range(len(KINDS))]
)
def test_the_stated_error_covers_what_was_cut(number):
    kind, T, tolerance = KINDS[number], (0.06, 0.02, 0.005)[number % 3], (1e-5, 1e-3)[number % 2]
    lattice, reference = random_system(kind, T, LEVELS[len(kind[0])], seed=100 + number)
    exact = ByFlavour(lattice, reference, engine=Engine.DENSE)
    rough = ByFlavour(lattice, reference, engine=Engine.PRODUCTS, tolerance=tolerance)
    assert 0 < abs(rough.omega - exact.omega) < rough.error < 50 * tolerance
    assert T * rough.by_T == pytest.approx(T * exact.by_T, abs=rough.error)
    for name in ("by_shift", "by_interaction", "Z"):
        wanted = pytest.approx(getattr(exact, name), abs=rough.error / lattice.spread)
        assert getattr(rough, name) == wanted


@pytest.mark.parametrize("tolerance", [1e-5, 1e-3])
def test_it_covers_the_cut_of_orbitals_that_mix(tolerance):
    """The lattice has the atom's symmetry, as it has in a search."""
    rng = np.random.default_rng(1)
    cell, block = HoppingCell(hoppings(rng, 2), 1.0), star(rng, 2, 4)
    reference = alone(Impurity(KANAMORI, (block, block)), 0.04, [cell.on_site - 3 * np.eye(2)] * 2)
    exact = evaluate(cell, reference, engine=Engine.DENSE)
    rough = evaluate(cell, reference, engine=Engine.PRODUCTS, tolerance=tolerance)
    assert 0 < abs(rough.omega - exact.omega) < rough.error < 50 * tolerance
    assert rough.by_local == pytest.approx(exact.by_local, abs=rough.error)
    for name in ("by_interaction", "Z"):
        found, wanted = (getattr(result.impurities[0], name) for result in (rough, exact))
        assert found == pytest.approx(wanted, abs=rough.error)


@pytest.mark.parametrize("kind", [KINDS[0], KINDS[7], KINDS[16]], ids="-".join)
def test_the_weight_that_is_left_out_is_bounded(kind):
    T = 0.06
    lattice, reference = random_system(kind, T, LEVELS[len(kind[0])])
    impurity = reference.basis(lattice).system
    whole = solve(FlavourBasis(impurity), T, Purpose.VALUES, Engine.DENSE)
    # For a spectrum the states are all that is cut.
    rough = solve(FlavourBasis(impurity), T, Purpose.SPECTRUM, Engine.PRODUCTS, tolerance=1e-2)
    missing = np.expm1((rough.free_energy - whole.free_energy) / T)
    assert 0 < rough.left_out / 30 < missing < rough.left_out


def test_the_self_energy_survives_the_cut(monkeypatch):
    lattice, flavours = random_system(KINDS[7], 0.04, 2)
    exact = RealAxis(lattice, flavours.reference)
    monkeypatch.setattr(real_axis, "tolerance", lambda *_: 1e-5)
    rough = RealAxis(lattice, flavours.reference, engine=Engine.PRODUCTS)
    z = np.pi * 0.04 * np.array([1j, 3j, 21j])
    assert rough.solutions[0].scalar.left_out > 1e-8
    assert rough.self_energy(z) == pytest.approx(exact.self_energy(z), abs=1e-4)


def test_the_smaller_sizes_of_a_search_keep_every_digit():
    lattice, reference = random_system(KINDS[7], 0.005, 3)
    asked = [request(Route.MATSUBARA, reference.reference)]
    assert cut(direct(lattice), 1e-5)(asked) == direct(lattice)(asked)


def test_only_single_points_of_the_largest_sizes_are_cut():
    one, three = Setup(BETHE), Setup(IndependentBands([BETHE] * 3))
    doped = Target("grid", 4, T=0.01, U=4.0, density=0.9)
    assert tolerance_of(doped, three) > 0
    for change in {"responses": True}, {"kind": "isotherm"}, {"density": None}, {"sites": 3}:
        assert tolerance_of(doped._replace(**change), three) == 0
    assert tolerance_of(doped._replace(sites=12), one) == 0
    assert COSTLY_SITES <= MOST_SITES, "the corrector would difference evaluations that are cut"


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"T": 0.2}, "Use sites = 3"),
        ({"T": 0.04, "field": 0.1}, "Use sites = 3"),
        ({"T": 0.04, "responses": True}, "without responses"),
    ],
)
def test_what_is_too_hot_is_refused_with_its_cost_before_any_work(changes, advice, monkeypatch):
    monkeypatch.delattr("hpcdia.potential.requests.evaluate")
    with pytest.raises(hpcdia.InputError, match=rf"about [\d.]+ \w+ and [\d.]+ GB.*{advice}"):
        hpcdia.solve(**HOT, **changes)


@pytest.mark.parametrize(("extra", "status"), [("", 0), (", responses: true", 2)])
def test_a_job_is_judged_by_the_same_limits(extra, status, tmp_path, capsys):
    job = tmp_path / "job.yaml"
    scan = f"{{kind: grid, U: 6, J: 1, density: 2, T: 0.04{extra}}}"
    job.write_text(f"{{orbitals: 3, sites: 4, scans: [{scan}]}}")
    assert main(["run", str(job), "-o", str(tmp_path / "job.h5"), "--dry-run"]) == status
    assert ("too hot" in capsys.readouterr().err) == bool(status)


@pytest.mark.parametrize(
    "job",
    [
        "{orbitals: 3, sites: 4, scans: [{kind: boundaries, T: 0.005, density: 2}]}",
        "{sites: 12, scans: [{kind: boundaries, T: 0}]}",
    ],
)
def test_cold_lines_are_refused_if_their_critical_point_is_too_hot(job, tmp_path, capsys):
    (tmp_path / "job.yaml").write_text(job)
    assert main(["run", str(tmp_path / "job.yaml"), "-o", str(tmp_path / "job.h5")]) == 2
    assert "starts from the critical point" in capsys.readouterr().err
    assert not (tmp_path / "job.h5.checkpoint").exists()
