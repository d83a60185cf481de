"""Each column of a crystal, a cluster and a superconductor, against its definition."""

import numpy as np
import pytest
from crystals import EMERY, FILES, assert_same, chain_of, crystal, shipped_cell
from physics import run_scan, slope

import hpcdia
from hpcdia.cli import main
from hpcdia.readers.factory import make_lattice

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DP_CHAIN = shipped_cell("dp_chain", [1])
DIAMOND_CHAIN = shipped_cell("diamond_chain", [1], [2], [3])
MIXING = crystal(chain_of([[0.1, 0.3], [0.3, -0.2]], [[-0.6, 0.15], [0.15, -0.35]]), [[0, 1]])

MODELS = {
    "ligands": {"lattice": DP_CHAIN, "double_counting": 5, "U": 2, "T": 0.2, "mu": -2.9},
    "ferrimagnet": {
        "lattice": DIAMOND_CHAIN,
        "U": 4,
        "T": 0.1,
        "mu": 2,
        "order": "antiferromagnet",
    },
    "cluster": {"lattice": "chain", "cluster": [2], "U": 4, "T": 0.3, "mu": 1},
    "superconductor": {"U": -2, "T": 0.06, "mu": -1.3, "order": "superconductor"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_columns_are_the_slopes_of_omega(name):
    model = {**MODELS[name], "sites": 2}
    found = hpcdia.solve(**model)

    def by(axis):
        return slope(lambda step: hpcdia.solve(**{**model, axis: model[axis] + step}).omega, 2e-3)

    slopes = found.double_occupancy, -found.entropy, -found.density
    assert slopes == pytest.approx([by("U"), by("T"), by("mu")], abs=2e-6)
    assert found.free_energy == pytest.approx(found.omega + found.mu * found.density, abs=1e-9)
    assert found.energy == pytest.approx(found.free_energy + found.T * found.entropy, abs=1e-9)
    assert sum(found.orbital_density) == pytest.approx(found.density, abs=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_the_moment_and_the_weight_of_a_correlated_site(name):
    found = hpcdia.solve(sites=2, **MODELS[name])
    correlated = range(len(found.orbital_density))[: 1 if name == "ligands" else None]
    single = sum(found.orbital_density[m] for m in correlated) - 2 * found.double_occupancy
    assert found.spin_squared == pytest.approx(0.75 * single, abs=1e-9)
    first = np.pi * found.T
    if name == "cluster":
        sigmas = found.cluster_self_energy(1j * first)
    else:
        spins = ("up", "down")
        sigmas = [
            found.self_energy(1j * first, orbital=m, spin=s) for m in correlated for s in spins
        ]
    assert found.Z == pytest.approx(np.mean(1 / (1 - np.imag(sigmas) / first)), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ({"lattice": DP_CHAIN, "double_counting": 5, "U": 2, "T": 0.2, "sites": 2}, 0.305),
        pytest.param(
            {"lattice": EMERY, "double_counting": 0, "U": 10, "T": 0.05, "density": 5, "sites": 4},
            0.667,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_ligands_hold_none_of_the_local_moment(model, expected):
    assert hpcdia.solve(**model).spin_squared == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("more", [{"field": 0.1}, {"order": "antiferromagnet", "U": 4, "mu": 4.75}])
def test_an_uncoupled_metallic_ligand_adds_its_free_values(more):
    point = {"U": 2, "J": 0.5, "T": 0.1, "mu": 1.5, "sites": 2, **more}
    level = point["mu"] - 0.4
    lattice = crystal(chain_of(np.diag([0, 0, level]), np.diag([-1, -1, -0.5])), [[0, 1]])
    if "order" in more:
        lattice = lattice.with_order(None, [0.5, 0, 0])
    both = hpcdia.solve(lattice=lattice, **point)
    atom = hpcdia.solve(lattice="chain", orbitals=2, **point)
    free = {"U": 0, "T": 0.1, "mu": 0.4, "field": more.get("field", 0), "sites": 2}
    ligand = hpcdia.solve(lattice={"name": "chain", "t": 0.5}, **free)
    for name in ("omega", "entropy", "density", "magnetisation"):
        assert getattr(both, name) == pytest.approx(
            getattr(atom, name) + getattr(ligand, name), abs=1e-5
        )
    assert_same(both, atom, "double_occupancy spin_squared Z staggered_magnetisation", 1e-5)
    assert both.phase == "metal"


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"lattice": MIXING, "J_over_U": 0.1},
        {"lattice": MIXING, "J_over_U": 0.1, "interaction": "density"},
        {"lattice": DP_CHAIN, "double_counting": 1},
        {"lattice": "chain", "cluster": [2]},
    ],
    ids=["mixing", "density", "ligands", "cluster"],
)
def test_weak_coupling_tends_to_wicks_theorem(model):
    """The limit is exact, but for the correlation between the sites of a cluster."""
    free, weak, twice = (
        hpcdia.solve(U=U, T=0.3, mu=0.2, sites=2, **model) for U in (0, 0.003, 0.006)
    )
    tolerances = {"double_occupancy": 2e-4, "spin_squared": 2e-4}
    if "cluster" in model:
        tolerances["spin_correlation"] = 4e-3
    for name, tolerance in tolerances.items():
        limit = 2 * getattr(weak, name) - getattr(twice, name)
        assert limit == pytest.approx(getattr(free, name), abs=tolerance), name


def test_a_ferrimagnet_has_the_moment_of_liebs_theorem(capsys):
    found = hpcdia.solve(U=4, T=0.05, sites=2, order="antiferromagnet", lattice=DIAMOND_CHAIN)
    assert found.magnetisation == pytest.approx(1, abs=1e-4)
    assert found.magnetisation == pytest.approx(abs(sum(found.orbital_moment)), abs=1e-12)
    assert found.staggered_magnetisation == pytest.approx(np.abs(found.orbital_moment).sum())
    assert 0 < found.magnetisation_uncertainty < 0.05
    flags = [
        "--atoms",
        "1;2;3",
        "-U",
        "4",
        "-T",
        "0.05",
        "--sites",
        "2",
        "--order",
        "antiferromagnet",
    ]
    assert main(["point", "--lattice", str(FILES / "diamond_chain_hr.dat"), *flags]) == 0
    assert "\nmagnetisation " in capsys.readouterr().out


def test_the_ligands_of_a_ferrimagnet_count_in_its_net_moment_alone():
    on_site = [[0, -1, -1, -0.7], [-1, 0, 0, 0], [-1, 0, 0, 0], [-0.7, 0, 0, -1]]
    forward = np.zeros((4, 4))
    forward[1:3, 0] = -1
    lattice = crystal(chain_of(on_site, forward), [[0], [1], [2]])
    found = hpcdia.solve(U=4, T=0.05, density=5, sites=2, order="antiferromagnet", lattice=lattice)
    *atoms, ligand = found.orbital_moment
    assert abs(ligand) > 1e-3
    assert found.magnetisation == pytest.approx(abs(sum(atoms) + ligand), abs=1e-12)
    assert found.staggered_magnetisation == pytest.approx(np.abs(atoms).sum(), abs=1e-12)


@pytest.mark.slow
def test_a_ferrimagnet_is_listed_once():
    order = "antiferromagnet,ferromagnet"
    rows = run_scan("grid", lattice=DIAMOND_CHAIN, U=4, T=0.05, sites=2, order=order)["points"]
    assert [(row["order"], row["stable"], row["doubt"]) for row in rows] == [
        ("antiferromagnet", True, None)
    ]


def test_a_crystal_field_below_the_noise_of_a_file_is_kept():
    point = {"crystal_field": [0, 0.0014], "U": 4, "J": 0.5, "T": 0.0005, "mu": 1.3, "sites": 2}
    cell = hpcdia.solve(lattice=shipped_cell("doubled_chain", [1, 2], [3, 4]), **point)
    site = hpcdia.solve(lattice={"name": "chain", "t": 0.1}, orbitals=2, **point)
    assert cell.orbital_density == pytest.approx(2 * site.orbital_density, abs=1e-4)
    assert cell.orbital_density[0] == pytest.approx(0.5650, abs=1e-4)


@pytest.mark.parametrize(
    ("shifts", "kinds"),
    [([0, 0, 0, 0], 1), ([1e-9, 0, 1e-9, 0], 1), ([1e-9, 0, 0, 0], 2), ([0, 1e-9, 0, 5], 2)],
)
def test_any_shift_of_an_atom_or_of_its_ligand_tells_it_apart(shifts, kinds):
    pair = chain_of([[0, 0.5], [0.5, -1]], np.diag([-1, 0])).supercell([2])
    order = np.argsort(pair.on_site.diagonal().real == -1, kind="stable")
    lattice = crystal(pair, [[order[0]], [order[1]]], noise=1e-3)
    given = np.empty(4)
    given[order[[0, 2, 1, 3]]] = shifts
    assert len(make_lattice(lattice, crystal_field=given).layout().groups) == kinds


@pytest.mark.parametrize(("T", "warned"), [(0.005, True), (0.05, False)])
def test_averaged_noise_is_announced_where_the_temperature_feels_it(tmp_path, recwarn, T, warned):
    text = (FILES / "honeycomb_hr.dat").read_text()
    path = tmp_path / "noisy_hr.dat"
    path.write_text(text.replace("0 0 0 1 1 0.000000000000", "0 0 0 1 1 0.001"))
    hpcdia.functional(lattice={"file": path, "atoms": [[1], [2]]}, U=2, T=T, mu=1, eps=[0], V=[1])
    assert any("differ by up to 0.001," in str(one.message) for one in recwarn) == warned


@pytest.mark.parametrize("shift", [100, 900, -100])
@pytest.mark.parametrize("density", [2, 1.4])
def test_a_far_level_takes_the_density_that_was_asked_for(shift, density):
    """The two functions are then apart, and the lower one takes all electrons."""
    found = hpcdia.solve(
        lattice=DP_CHAIN, double_counting=shift, U=2, T=0.2, density=density, sites=2
    )
    assert found.density == pytest.approx(density, abs=1e-7)
    assert found.orbital_density[shift < 0] == pytest.approx(density, abs=1e-3)
    assert (found.phase == "insulator") == (density == 2)


def test_a_missed_density_is_no_solution(monkeypatch):
    monkeypatch.setattr("hpcdia.stationary.start.at_its_density", lambda point: point)
    monkeypatch.setattr("hpcdia.stationary.start._starts", lambda *_: ())
    monkeypatch.setattr("hpcdia.stationary.dmft._MOST_STEPS", 1)
    monkeypatch.setattr("hpcdia.systems.system.System.density_slack", 0.9)
    with pytest.raises(hpcdia.NotConverged, match="from the density"):
        hpcdia.solve(lattice=DP_CHAIN, double_counting=1, U=2, T=0.2, density=2.6, sites=2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lattice": shipped_cell("far_ligand", [1])}, "a level lies 1e.12"),
        ({"double_counting": 1e300}, "double_counting = 1e.300 is out of range"),
        ({"crystal_field": [0, 1e6]}, "a level lies"),
        (
            {"lattice": "bethe", "double_counting": None, "orbitals": 2, "crystal_field": [0, 1e6]},
            "a level lies",
        ),
        ({"lattice": shipped_cell("dimer", [1], [2]), "double_counting": None}, "no hopping"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        hpcdia.solve(
            **{"lattice": DP_CHAIN, "double_counting": 0, "U": 2, "T": 0.2, "sites": 2, **changes}
        )
