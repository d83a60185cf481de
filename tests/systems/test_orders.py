"""The ferromagnet, the superconductor, lists of orders, and the temperature of each."""

import numpy as np
import pytest
from crystals import EMERY, VALUES, assert_gradient, assert_same, crystal
from physics import BETHE, run_scan, slope

import hpcdia
from benchmarks.orders import curie_temperatures
from hpcdia import scans
from hpcdia.cli import main
from hpcdia.job.reader import job_from_mapping
from hpcdia.phases.ordering import ordering_point
from hpcdia.potential.requests import direct
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.solving import problem_of
from hpcdia.scans.task import Setup, Target
from hpcdia.stationary.start import settle
from hpcdia.stationary.tolerances import DMFT_TOLERANCE
from hpcdia.systems.seeds import Seed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PEAKED = {"name": "square", "t_prime": -0.5}
PAIRED = {"order": "superconductor"}
MAGNETS = "paramagnet,antiferromagnet,ferromagnet"
UNSETTLED = pytest.mark.xfail(
    reason="DMFT does not settle on a saturated ferromagnet at strong coupling",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.slow
def test_the_reference_ferromagnet():
    (row,) = VALUES["ferromagnet"]
    point = {name: row[name] for name in ("lattice", "U", "T", "mu")}
    found = hpcdia.solve(sites=6, order="ferromagnet", **point)
    assert found.omega == pytest.approx(row["omega"], abs=3e-6)
    assert found.density == pytest.approx(row["density"], abs=2e-3)
    assert found.magnetisation == pytest.approx(row["magnetisation"], abs=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "sites"),
    [
        (VALUES["superconductor"][0], 3),
        *((row, 5) for row in VALUES["superconductor"][:2]),
    ],
)
def test_the_reference_superconductors(row, sites):
    found = hpcdia.solve(U=row["U"], T=row["T"], mu=row["mu"], sites=sites, **PAIRED)
    limits = {"omega": 1e-5, "density": 2e-3, "pair_amplitude": 2e-3, "double_occupancy": 1e-3}
    for name, limit in limits.items():
        assert getattr(found, name) == pytest.approx(row[name], abs=limit), name


def test_at_half_filling_the_superconductor_is_the_antiferromagnet():
    paired = hpcdia.solve(U=-4, T=0.1, sites=4, **PAIRED)
    neel = hpcdia.solve(U=4, T=0.1, sites=4, order="antiferromagnet")
    assert paired.omega == pytest.approx(neel.omega + 2, abs=1e-9)
    assert 2 * paired.pair_amplitude == pytest.approx(neel.staggered_magnetisation, abs=1e-6)
    assert paired.double_occupancy == pytest.approx(0.5 - neel.double_occupancy, abs=1e-6)
    z = np.array([0.3j, 1.5 + 0.2j])
    up, down = (neel.green(z, spin=spin) for spin in ("up", "down"))
    assert paired.green(z) == pytest.approx((up + down) / 2, abs=1e-5)
    assert abs(paired.anomalous_green(z)) == pytest.approx(abs(up - down) / 2, abs=1e-5)
    exchange = neel.self_energy(z) - neel.self_energy(z, spin="down")
    assert abs(paired.anomalous_self_energy(z)) == pytest.approx(abs(exchange) / 2, abs=1e-4)


@pytest.mark.slow
def test_and_has_its_temperature():
    (paired,) = run_scan("ordering", sites=4, U=-4, **PAIRED)["ordering"]
    (neel,) = run_scan("neel", sites=4, U=4, order="antiferromagnet")["neel"]
    assert paired["T"] == pytest.approx(neel["T"], rel=1e-7)
    assert (paired["transition"], paired["mu"], neel["mu"]) == ("continuous", -2, 2)


@pytest.mark.parametrize(("axis", "numbers"), [("U", {"mu": -1.7}), ("T", {"density": 0.6})])
def test_the_gradient_of_a_superconductor(axis, numbers):
    assert_gradient(BETHE, 3, axis, 1, U=-2.5, T=0.08, **PAIRED, **numbers)


def test_the_gap_is_the_edge_of_the_spectrum():
    found = hpcdia.solve(U=-3, T=0.01, mu=-1.9, sites=2, lattice="chain", **PAIRED)
    omega = np.linspace(0, 1.5, 301)
    A = found.bands(omega, broadening=0.005, points=80).A[0]
    assert omega[(A.max(axis=0) > 0.2 * A.max()).argmax()] == pytest.approx(found.gap, rel=0.1)


def test_the_responses_of_a_superconductor():
    def at(step=0.0, **more):
        return hpcdia.solve(U=-2, T=0.06, mu=-1.3 + step, sites=2, **PAIRED, **more)

    found = at(responses=True)
    assert found.compressibility == pytest.approx(slope(lambda h: at(h).density, 1e-2), rel=1e-2)
    normal = hpcdia.solve(U=-2, T=0.06, mu=-1.3, sites=2, order="paramagnet", responses=True)
    assert 0 < found.spin_susceptibility < normal.spin_susceptibility / 2


@pytest.mark.slow
def test_a_ferromagnet_of_two_free_standing_orbitals_and_of_a_cell_is_that_of_one_band():
    chain = {"U": 6, "T": 0.06, "sites": 2, "order": "ferromagnet", "lattice": PEAKED}
    one = hpcdia.solve(mu=-1.66, **chain)
    two = hpcdia.solve(mu=-1.66, orbitals=2, U_prime=0, **chain)
    assert one.magnetisation > 0.2
    assert_same(two, one, "omega magnetisation", 1e-3, factor=2)
    larger = crystal(make_lattice(PEAKED).hoppings().supercell([2]), [[0], [1]])
    cell = hpcdia.solve(mu=-1.66, **{**chain, "lattice": larger})
    assert_same(cell, one, "omega magnetisation", 1e-3, factor=2)


@pytest.fixture(scope="module")
def double_exchange():
    model = {"U": 14, "J": 2.5, "T": 0.02, "orbitals": 3, "sites": 2, "order": "ferromagnet"}
    return [hpcdia.solve(density=n, **model) for n in (2.4, 3.6)]


@pytest.mark.slow
def test_double_exchange_polarises_three_orbitals_and_is_called_qualitative(double_exchange):
    for found in double_exchange:
        assert 1.2 < found.magnetisation < 2.4 + 1e-4
        assert "qualitative" in found.doubt


@pytest.mark.slow
@UNSETTLED
def test_double_exchange_saturates_three_orbitals_with_electrons_as_with_holes(double_exchange):
    electrons, holes = double_exchange
    assert max(electrons.omega_error, holes.omega_error) < 0.01
    assert electrons.stable and holes.stable
    assert 2.3 < electrons.magnetisation < 2.4
    assert holes.magnetisation == pytest.approx(electrons.magnetisation, abs=0.03)


def test_the_end_of_an_order_is_looked_for_only_below_a_given_temperature():
    target = Target("point", 2, T=0.1, U=4.0, order="antiferromagnet")
    problem = problem_of(target, Setup(BETHE), direct(BETHE))
    assert ordering_point(problem, below=0.1).T <= 0.1 < ordering_point(problem).T


@pytest.mark.slow
@UNSETTLED
def test_dmft_settles_on_a_ferromagnet_far_above_the_bandwidth():
    square = make_lattice("square")
    for U in (50.0, 60.0, 70.0):
        target = Target("point", 4, T=0.01, U=U, density=0.85, order="ferromagnet")
        problem = problem_of(target, Setup(square), direct(square))
        assert settle(problem, Seed(polarised=True)).distance < DMFT_TOLERANCE


def test_an_order_that_is_absent_ends_below_the_temperature():
    with pytest.raises(hpcdia.NoSuchBranch) as missing:
        hpcdia.solve(U=4, T=0.22, sites=2, order="antiferromagnet")
    assert 0.15 < float(str(missing.value).partition("T_N = ")[2]) < 0.22


@pytest.mark.slow
def test_the_susceptibility_diverges_at_the_curie_point():
    by_order, by_response = curie_temperatures()
    assert by_response == pytest.approx(by_order, rel=0.02)


def test_a_list_gives_every_solution_and_marks_the_lowest(capsys):
    order = "paramagnet,antiferromagnet,superconductor"
    rows = run_scan("grid", sites=2, U=[-3, 3], T=0.05, order=order)["points"]
    stable = {row["U"]: row["order"] for row in rows if row["stable"]}
    assert stable == {-3: "superconductor", 3: "antiferromagnet"}
    assert sum(row["order"] == "paramagnet" for row in rows) == 2
    assert main(["point", "-U=-3", "-T", "0.05", "--sites", "2", "--order", order]) == 0
    assert "pair_amplitude" in capsys.readouterr().out


@pytest.mark.slow
def test_a_ferromagnet_and_a_paramagnet_separate():
    model = {"U": 4.7, "T": 0.02, "sites": 4, "lattice": {"name": "square", "t_prime": -0.55}}
    model["order"] = ["paramagnet", "ferromagnet"]
    with pytest.raises(hpcdia.PhaseSeparation) as mixture:
        hpcdia.solve(density=0.28, **model)
    low, high = mixture.value.row["separation"]
    sides = [hpcdia.solve(mu=mixture.value.row["mu"] + step, **model) for step in (-1e-3, 1e-3)]
    assert [side.order for side in sides] == model["order"]
    assert sides[1].density == pytest.approx(high, abs=5e-3)
    if mixture.value.row["doubt"] == "qualitative" and abs(sides[0].density - low) > 5e-3:
        pytest.xfail("this paramagnet has no stationary bath, and rounding has led to a poor one")
    assert sides[0].density == pytest.approx(low, abs=5e-3)


def test_attraction_without_an_order_says_that_it_is_the_normal_state(recwarn):
    hpcdia.solve(U=-1, T=0.3, sites=2, order="paramagnet")
    assert not [one for one in recwarn if "normal state" in str(one.message)]
    with pytest.warns(UserWarning, match="this is the normal state"):
        hpcdia.solve(U=-1, T=0.3, sites=2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"orbitals": 2}, "one band"),
        ({"lattice": EMERY, "double_counting": 0}, "one band"),
        ({"U": 3}, "only under attraction"),
        ({"field": 0.1}, "cannot be combined"),
        ({"sites": 11}, "with pairing the limit is 10"),
        ({"method": "poles"}, "diagonal self-energy"),
        ({"order": "ferromagnet", "field": 0.1}, "breaks no symmetry"),
        ({"order": ["paramagnet", "superfluid"]}, "order must be one of"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(hpcdia.InputError, match=message):
        hpcdia.solve(**{"U": -3, "T": 0.001, "sites": 2, **PAIRED, **changes})


@pytest.mark.slow
def test_the_figure_of_the_phases(tmp_path):
    scans = [
        {"kind": "ordering", "U": [3, 5], "order": "antiferromagnet"},
        {"kind": "grid", "U": [3, 5], "T": [0.1, 0.3], "order": "any"},
    ]
    results = hpcdia.run({"sites": 2, "scans": scans}, tmp_path / "out.h5", progress=False)
    (axes,) = hpcdia.plot(results).axes
    labels = {text.get_text() for text in axes.get_legend().get_texts()}
    assert {"antiferromagnet", "$T_N$"} < labels
    (line, _, (bars,)) = axes.containers[0]
    assert line.get_ydata() == pytest.approx(results.ordering["T"])
    heights = [np.ptp(segment[:, 1]) / 2 for segment in bars.get_segments()]
    assert heights == pytest.approx(results.ordering["T_uncertainty"])
    assert hpcdia.plot(results, "phases", "T:U").axes[0].get_ylabel().startswith("$U$")
    with pytest.raises(hpcdia.InputError, match="no phases over"):
        hpcdia.plot(results, "phases", "density:T")


def test_the_uncertainty_of_a_superconductors_weight_reaches_a_larger_bath():
    two, four = (hpcdia.solve(U=-6, T=0.05, density=1, sites=n, **PAIRED) for n in (2, 4))
    assert 0.05 < abs(two.Z - four.Z) / two.Z_uncertainty < 1


def test_under_attraction_any_order_says_that_it_leaves_out_the_superconductor(caplog):
    with pytest.warns(UserWarning, match="order any compares only"):
        assert hpcdia.solve(U=-4, T=0.05, sites=2, order="any").order == "paramagnet"
    job_from_mapping(
        {"sites": 2, "order": "any", "scans": [{"kind": "grid", "U": [-4, 4], "T": 1}]}
    )
    assert caplog.text.count("order any compares only") == 1


@pytest.mark.parametrize(
    ("model", "orders"),
    [
        ({"U": 3}, f"{MAGNETS},charge"),
        ({"U": -3}, f"{MAGNETS},superconductor,charge"),
        (
            {"U": -3, "orbitals": 2},
            f"{MAGNETS},charge,orbital,antiferromagnet+orbital,ferromagnet+orbital",
        ),
        ({"U": 3, "field": 0.1}, "paramagnet,charge"),
        ({"U": 3, "lattice": "triangular"}, "paramagnet,ferromagnet"),
        (
            {"U": 3, "lattice": "square", "cluster": [2, 2]},
            f"{MAGNETS},superconductor,antiferromagnet+superconductor",
        ),
    ],
)
def test_all_orders_are_those_that_the_model_allows(model, orders, caplog):
    job = job_from_mapping(
        {
            "sites": 2,
            "order": "all",
            "scans": [{"kind": "grid", "T": 0.1, "U": model.pop("U")}],
            **model,
        }
    )
    (target,) = scans.targets(job.scans, job.setup)
    assert target.model(job.setup).order == orders
    assert ("leaves out the antiferromagnet" in caplog.text) == ("antiferro" not in orders)


def test_all_orders_are_compared():
    assert hpcdia.solve(U=-4, T=0.05, sites=2, order="all").order == "superconductor"
    job = job_from_mapping(
        {"sites": 2, "scans": [{"kind": "ordering", "U": [-3, 3], "order": "all"}]}
    )
    assert [t.U for t in scans.targets(job.scans, job.setup) if t.order == "superconductor"] == [-3]


def test_a_vanishing_attraction_pairs_nothing():
    with pytest.raises(hpcdia.NoSuchBranch, match="no order"):
        hpcdia.solve(U=-1e-9, T=0, sites=2, **PAIRED)


@pytest.mark.slow
@pytest.mark.parametrize("nudge", [0, 2e-10, 4e-10])
def test_an_order_that_is_followed_in_T_keeps_its_density(nudge):
    """No bath is stationary here, so the last steps depend on rounding."""
    lattice = {"name": "square", "t_prime": -0.25}
    found = hpcdia.solve(lattice=lattice, U=-3.662 + nudge, T=0.1022, density=1, sites=4, **PAIRED)
    assert found.density == pytest.approx(1, abs=1e-9)
    assert found.pair_amplitude == pytest.approx(0.2577, abs=5e-4)


@pytest.mark.slow
def test_weak_pairing_ends_continuously():
    """Its gain in free energy falls below the bath's error before the amplitude vanishes."""
    (row,) = run_scan("ordering", sites=3, U=-1.25, density=0.5, order="superconductor")["ordering"]
    assert (row["transition"], row["pair_amplitude"]) == ("continuous", 0)
