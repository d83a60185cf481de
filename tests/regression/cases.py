"""The cases of the regression net: a job with one scan, and a witness for its rows."""

from pathlib import Path
from typing import Any, Callable, NamedTuple

from crystals import FILES, VALUES, shipped_cell
from regression.witnesses import (
    POTENTIAL,
    Coexistence,
    Known,
    Parabolas,
    ParticleHole,
    Repulsive,
    Responses,
    SameAs,
    Slopes,
    size,
)

JOBS = Path(__file__).parents[2] / "jobs"
NEEL, FERRO, PAIRED = "antiferromagnet", "ferromagnet", "superconductor"
LINES = "Uc1 Uc Uc2 T U"
SPECTRUM = "A Sigma_real Sigma_imag"


class Case(NamedTuple):
    """`keys` are those of the job and of its scan, which is a grid unless they say otherwise."""

    witness: Any
    keys: dict
    keeps: Callable[[dict], bool]


def case(witness, keeps=lambda row: True, **keys):
    return Case(witness, {"sites": 4, **keys}, keeps)


def stable(row):
    return row["stable"]


def listed_lines(row):
    return row["table"].endswith("boundaries") and row["listed"]


def spectra(row):
    return row["table"] == "spectra"


def square(t_prime):
    return {"name": "square", "t_prime": t_prime}


def exact_cluster(index):
    row = VALUES["clusters"][index]
    keys = {
        key: row[key] for key in ("lattice", "cluster", "sites", "U", "T", "order") if key in row
    }
    values = {"free_energy": row["omega"] + row["U"] / 2, "cluster_hopping": row["hopping"]}
    return case(Known("exact diagonalisation in plain sectors", [values], 1e-5), **keys)


EMERY = {"lattice": {"file": str(JOBS / "emery_hr.dat"), "atoms": [[1]]}, "double_counting": 0}
DP_CHAIN = shipped_cell("dp_chain", [1])
HONEYCOMB = shipped_cell("honeycomb", [1], [2])
DOUBLED_CHAIN = shipped_cell("doubled_chain", [1, 2], [3, 4])
SINGLE_CHAIN = {"lattice": {"name": "chain", "t": 0.1}, "orbitals": 2}
PLAQUETTE = {"lattice": "square", "cluster": [2, 2]}
DIMER = {"lattice": "chain", "cluster": [2]}
TWO_WIDTHS = {"name": "bethe", "t": [0.5, 1]}
TRIANGLE = [[-2, -1, 0, 1, 3], [0, 1, 2, 1.5, 0]]

ONE_BAND = {
    "free electrons": case(
        Known("the semicircle", [{"free_energy": -0.848826363, "double_occupancy": 0.25}], 1e-8),
        U=0,
        T=0,
        sites=2,
    ),
    "metal": case(size(6, 3e-4), U=3, T=0.05),
    "metal at T = 0": case(size(6, 1e-3), U=3, T=0),
    "coexistence": case(Slopes(1e-5), U=4.9, T=0.016, sites=6),
    "insulator at T = 0": case(size(6, 1e-4), U=7, T=0, sites=3),
    "crossover": case(size(7, 1e-4), U=4.5, T=0.1, sites=5),
    "eight sites": case(size(6, 2e-5), U=2, T=0.02, sites=8),
    "nine sites": case(size(7, 2e-5), U=7, T=0, sites=9),
    "pole route": case(SameAs({"method": "matsubara"}, 1e-7), U=4, T=0.03, method="poles"),
    "automatic size": case(size(6, 1e-3), U=2, T=0.1, sites="auto"),
    "holes": case(ParticleHole(1e-6), U=4, T=0.05, density=0.8),
    "holes at six sites": case(size(4, 3e-4), U=8, T=0.1, density=0.8, sites=6),
    "holes at T = 0": case(size(6, 1e-3), U=3, T=0, density=0.7),
    "few electrons": case(ParticleHole(1e-6), U=4, T=0.2, density=0.2, sites=3),
    "given mu": case(Slopes(1e-5), U=6, T=0.05, mu=1),
    "field": case(size(6, 1e-3), U=3, T=0.1, field=0.1),
    "attraction": case(Repulsive(1e-7), U=-6, T=0.1, order="paramagnet"),
    "chain": case(size(6, 1e-3), lattice="chain", U=4, T=0.1),
    "square": case(Slopes(1e-5), lattice="square", U=6, T=0.1, density=0.85),
    "frustrated square at T = 0": case(
        size(6, 1e-4), lambda row: row["branch"] == "insulator", lattice=square(-0.15), U=11, T=0
    ),
    "cubic": case(size(6, 3e-4), lattice="cubic", U=16, T=0.2),
    "hypercubic": case(size(6, 1e-3), lattice="hypercubic", U=2, T=0.1),
    "honeycomb semimetal": case(size(6, 3e-3), stable, lattice="honeycomb", U=6, T=0.03),
    "triangular": case(Slopes(1e-5), lattice="triangular", U=6, T=0.2),
    "kagome": case(Slopes(1e-5), lattice="kagome", U=4, T=0.2, density=0.6),
    "table of a DOS": case(size(6, 1e-3), lattice=TRIANGLE, U=2, T=0.1, density=0.9),
}

ORBITALS = {
    "two orbitals": case(size(3, 1e-2), orbitals=2, U=2, J=0.3, T=0.1, sites=2),
    "two orbitals apart": case(
        SameAs({"orbitals": None, "U_prime": None}, 1e-6, factor=2),
        orbitals=2,
        U=3,
        U_prime=0,
        T=0.1,
        sites=3,
    ),
    "two orbitals, one electron": case(
        ParticleHole(1e-5, 2), orbitals=2, U=3, J=0.5, T=0.05, density=1, sites=2
    ),
    "two orbitals at four sites": case(size(3, 1e-3), orbitals=2, U=5, J=1, T=0.01),
    "density interaction": case(
        Slopes(1e-5), orbitals=2, interaction="density", U=2, J=0.4, T=0.1, sites=2
    ),
    "orbital-selective": case(
        Slopes(1e-4), stable, lattice=TWO_WIDTHS, U=2.6, J=0.65, T=0.002, sites=2
    ),
    "crystal field": case(
        SameAs({"crystal_field": None, "orbital_splitting": 0.4}, 1e-7),
        orbitals=2,
        crystal_field=[-0.2, 0.2],
        U=2,
        J=0.2,
        T=0.1,
        density=1.5,
        sites=2,
    ),
    "three orbitals": case(Slopes(1e-5), orbitals=3, U=2, J=0.3, T=0.1, density=2, sites=2),
    "t2g hoppings": case(
        Slopes(1e-4), lattice=str(JOBS / "t2g_hr.dat"), U=3, J=0.5, T=0.1, density=1, sites=2
    ),
}


ORDERED = {
    "antiferromagnet": case(size(6, 1e-3), U=4, T=0.1, order="any"),
    "antiferromagnet at T = 0": case(
        size(4, 5e-3), lattice="square", U=8, T=0, sites=2, order=NEEL
    ),
    "doped antiferromagnet": case(Slopes(1e-4), U=4, T=0.15, mu=1.4, order=NEEL),
    "frustrated antiferromagnet": case(
        size(4, 1e-2), lattice=square(-0.1), U=6, T=0.2, sites=2, order=NEEL
    ),
    "two ordered orbitals": case(Slopes(1e-5), orbitals=2, U=3, J=0.5, T=0.1, sites=2, order=NEEL),
    "ferromagnet": case(
        size(4, 3e-2), lattice=square(-0.5), U=6, T=0.06, mu=-1.66, sites=2, order=FERRO
    ),
    "superconductor": case(Repulsive(1e-6), U=-4, T=0.1, order=PAIRED),
    "doped superconductor": case(Slopes(1e-5), U=-2, T=0.05, mu=-1.4, sites=2, order=PAIRED),
    "all orders": case(size(4, 1e-2), stable, U=[-3, 3], T=0.05, sites=2, order="all"),
    "no order": case(Known("T is far above t²/U", [{}], 0), U=4, T=0.5, sites=2, order=NEEL),
}

CRYSTALS = {
    "Emery": case(
        Known(
            "DMFT with four fitted levels",
            [
                {
                    name: VALUES["cells"][2][name]
                    for name in ("orbital_density", "double_occupancy", "entropy")
                }
            ],
            2e-3,
        ),
        U=8,
        T=0.1,
        mu=6.2,
        **EMERY,
    ),
    "charge-transfer insulator": case(size(4, 2e-2), U=10, T=0.05, density=5, sites=2, **EMERY),
    "formula of double counting": case(
        SameAs({"double_counting": 2 * (1.2 - 0.5)}, 1e-8),
        lattice=DP_CHAIN,
        double_counting={"formula": "fll", "occupation": 1.2},
        U=2,
        T=0.2,
        density=2.6,
        sites=3,
    ),
    "far level": case(
        Slopes(1e-4), lattice=DP_CHAIN, double_counting=100, U=2, T=0.2, density=1.4, sites=2
    ),
    "Anderson lattice": case(
        size(6, 2e-3),
        lattice=shipped_cell("anderson", [1]),
        double_counting=0,
        U=4,
        T=[0.005, 0.08],
        density=2,
    ),
    "honeycomb cell": case(
        SameAs({"lattice": "honeycomb"}, 1e-5, factor=2), lattice=HONEYCOMB, U=3, T=0.05
    ),
    "ordered honeycomb cell": case(
        SameAs({"lattice": "honeycomb"}, 1e-5, factor=2),
        lattice=HONEYCOMB,
        U=6,
        T=0.15,
        sites=2,
        order=NEEL,
    ),
    "two different atoms": case(
        Slopes(1e-5), lattice=shipped_cell("ionic", [1], [2]), U=4, T=0.15, mu=2, sites=2
    ),
    "crystal in a field": case(
        SameAs({"lattice": "honeycomb"}, 1e-5, factor=2),
        lattice=HONEYCOMB,
        U=4,
        T=0.2,
        field=0.2,
        sites=2,
    ),
    "ferrimagnet": case(
        Known("Lieb's theorem", [{"magnetisation": 1.0}], 1e-4),
        lattice=shipped_cell("diamond_chain", [1], [2], [3]),
        U=4,
        T=0.05,
        sites=2,
        order=NEEL,
    ),
    "small crystal field": case(
        SameAs(SINGLE_CHAIN, 1e-4, f"{POTENTIAL} entropy spin_squared", factor=2),
        lattice=DOUBLED_CHAIN,
        crystal_field=[0, 0.0014],
        U=4,
        J=0.5,
        T=0.002,
        mu=1.3,
        sites=2,
    ),
    "orbitals that mix": case(
        SameAs(
            {"lattice": str(FILES / "diagonal_field_hr.dat")},
            1e-5,
            "free_energy entropy spin_squared",
        ),
        lattice=shipped_cell("tilted_field", [1, 2]),
        U=4,
        J=0.5,
        T=0.2,
        density=1.2,
        sites=2,
    ),
}

CLUSTERS = {
    "dimer without a bath": exact_cluster(0),
    "dimer": exact_cluster(2),
    "plaquette without a bath": exact_cluster(5),
    "ordered plaquette": exact_cluster(4),
    "doped dimer": case(Slopes(1e-4), U=4, T=0.3, mu=1, sites=2, **DIMER),
    "dimer with two levels": case(size(2, 1e-3), U=4, T=0.3, sites=3, **DIMER),
    "four sites of the chain": case(
        Slopes(1e-5), lattice="chain", cluster=[4], U=4, T=0.2, sites=1
    ),
    "plaquette with a bath": case(size(1, 1e-2), U=12, T=0.01, sites=2, **PLAQUETTE),
    "d-wave plaquette": case(
        Slopes(1e-4),
        lattice=square(-0.3),
        cluster=[2, 2],
        U=8,
        T=0.03,
        mu=1.4,
        sites=1,
        order=PAIRED,
    ),
}

RESPONSES = {
    "responses of a metal": case(Responses(1e-3), U=3, T=0.05, density=0.8, responses=True),
    "responses in a field": case(Responses(2e-3), U=3, T=0.2, field=0.1, responses=True),
    "responses of two orbitals": case(
        Responses(5e-3), orbitals=2, U=2, J=0.3, T=0.2, sites=2, responses=True
    ),
    "responses of an antiferromagnet": case(
        Responses(1e-2), lattice="cubic", U=6, T=0.1, order=NEEL, responses=True
    ),
    "responses of a ferromagnet": case(
        Responses(3e-2), lattice=square(-0.5), U=6, T=0.06, mu=-1.66, order=FERRO, responses=True
    ),
    "responses of a superconductor": case(
        Responses(1e-3), U=-2, T=0.06, mu=-1.3, sites=2, order=PAIRED, responses=True
    ),
    "spins of a superconductor": case(Repulsive(2e-5), U=-3, T=0.1, order=PAIRED, responses=True),
    "responses of a crystal": case(
        Responses(1e-3),
        lattice=DP_CHAIN,
        double_counting=2,
        U=2,
        T=0.2,
        density=2.6,
        sites=2,
        responses=True,
    ),
    "responses of a cluster": case(Responses(1e-3), U=4, T=0.3, sites=2, responses=True, **DIMER),
}

FREQUENCIES = {"kind": "spectrum", "branch": "stable", "omega": [-1, 0.5], "broadening": 0.8}

SCANS = {
    "chain of points": case(size(6, 1e-3), U=[1, 2, 3, 4], T=0.03),
    "isotherm": case(
        SameAs({"kind": "grid", "U": [4.6, 5, 5.4]}, 1e-7),
        lambda row: row["U"] in (4.6, 5, 5.4) and row["branch"] != "unstable",
        kind="isotherm",
        U={"from": 4.2, "to": 5.8},
        T=0.02,
    ),
    "Mott lines": case(
        size(6, 0.12, LINES),
        lambda row: row.get("listed", True),
        kind="boundaries",
        T=[0, 0.02, 0.07],
    ),
    "Mott lines on the square": case(
        Coexistence(1e-5), listed_lines, kind="boundaries", lattice="square", T=0.02, sites=2
    ),
    "lines of two orbitals": case(
        Coexistence(1e-5),
        listed_lines,
        kind="boundaries",
        orbitals=2,
        J_over_U=0.1,
        T=0.005,
        sites=2,
    ),
    "lines of a crystal": case(
        SameAs({"lattice": {"name": "chain", "t": 0.1}}, 1e-6, "Uc1 Uc Uc2"),
        listed_lines,
        kind="boundaries",
        lattice=shipped_cell("doubled_chain", [1], [2], [3], [4]),
        T=0.001,
        sites=2,
    ),
    "lines along mu": case(Coexistence(1e-4), listed_lines, kind="boundaries", U=6, T=0.01),
    "phase separation": case(
        Known("the lever rule", [{"density": 0.99}], 1e-9),
        lambda row: "branch" not in row,
        U=6,
        T=0.01,
        density=0.99,
    ),
    "Neel temperature": case(size(6, 2e-3, "T"), kind="neel", U=[3, 8]),
    "critical temperature": case(
        SameAs({"U": 4, "order": NEEL}, 1e-6, "T"), kind="ordering", U=-4, order=PAIRED
    ),
    "spectrum": case(size(6, 3e-2, SPECTRUM), spectra, U=2, T=0.1, **FREQUENCIES),
    "spectrum of a crystal": case(
        SameAs({"lattice": "honeycomb"}, 1e-4, SPECTRUM),
        lambda row: spectra(row) and row["orbital"] == 0,
        lattice=HONEYCOMB,
        U=4,
        T=0.2,
        sites=2,
        **FREQUENCIES,
    ),
    "landscape": case(
        Parabolas(0.03),
        lambda row: row["table"] == "landscape" and row["value"] != row["stationary_value"],
        kind="landscape",
        U=3,
        T=0.05,
        sites=2,
        span=0.01,
        points=3,
    ),
}

CASES = {**ONE_BAND, **ORBITALS, **ORDERED, **CRYSTALS, **CLUSTERS, **RESPONSES, **SCANS}
