"""Tables and rows in a user's hands."""

import pickle
import sys

import numpy as np
import pytest

import hpcdia
from hpcdia.readers.factory import make_lattice
from hpcdia.results.reading import Results
from hpcdia.scans.task import Target
from hpcdia.storage.band import band_record
from hpcdia.storage.columns import pack
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import rows_to_json
from hpcdia.storage.result_file import Metadata, write_serially

GOOD = {"sites": 2, "T": 0.1, "status": "converged", "stable": True, "branch": "metal"}
FAILED = {"sites": 2, "U": 30.0, "T": 0.1, "status": "U < T & no luck"}


@pytest.fixture
def results():
    rows = [{**GOOD, "U": float(U), "Z": 1 / 3, "V": [0.5], "orbitals": 1} for U in range(20)]
    arrays = pack([rows_to_json({"points": [*rows, FAILED]})])
    return Results(Description("", {}, {}, [Target("grid", 2)]), arrays, 1, "serial")


def test_a_failed_row_is_harmless_in_a_data_frame(results):
    pytest.importorskip("pandas")
    frame = results.points.to_pandas()
    assert list(frame.columns) == list(results.points.columns)
    assert len(frame) == 21
    assert len(frame[frame.stable]) == len(frame[frame.branch.str.startswith("met")]) == 20
    assert len(frame[frame.orbitals == 1]) == frame.V.map(len).sum() == 20
    assert frame.Z.mean() == pytest.approx(1 / 3)
    assert (frame.sites.dtype, frame.attrs["units"]["U"]) == (int, "energy")
    assert results.neel.to_pandas().shape == (0, len(results.neel.columns))


def test_without_pandas_the_error_says_what_to_install(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(hpcdia.InputError, match="pip install pandas"):
        results.points.to_pandas()


def test_the_displays_are_short_and_leave_out_what_is_missing(results):
    assert repr(results) == "<Results, complete, points: 21 (1 failed)>"
    assert repr(results.points[-1]) == (
        "Row(sites=2, U=30, T=0.1, status='U < T & no luck', orbital_splitting=0, "
        "requested_density=1, spin_orbit=0, U_neighbour=0)"
    )
    title, header, *lines = repr(results.points).splitlines()
    assert (title, header.split()[:3], len(lines)) == ("points: 21 rows", ["sites", "U", "T"], 12)
    assert repr(results.points[:2]).startswith("points: 2 rows")
    assert repr(results.neel) == "neel: 0 rows"
    for shown in (results.points, results.points[-1]):
        assert "<td>U &lt; T &amp; no luck</td>" in shown._repr_html_()
    assert "<td>points</td><td>21</td><td>1</td>" in results._repr_html_()


@pytest.mark.parametrize(
    "model",
    [
        {"density": 0.9},
        {"field": 0.1},
        {"order": "antiferromagnet"},
        {"orbitals": 2, "J": 0.3, "interaction": "density"},
    ],
    ids=lambda model: next(iter(model)),
)
def test_a_stored_row_gives_back_its_solution_without_the_band_file(tmp_path, model):
    band = tmp_path / "band.dos"
    energies = np.linspace(-2, 2, 21)
    np.savetxt(band, np.column_stack([energies, 4 - energies**2]))
    point = {"U": 3, "T": 0.1}
    expected = hpcdia.solve(lattice=band, sites=2, **point, **model)
    job = {
        "lattice": {"file": str(band)},
        "sites": 2,
        **model,
        "scans": [{"kind": "grid", **point}],
    }
    hpcdia.run(job, tmp_path / "out.h5")
    band.unlink()
    (row,) = hpcdia.load(tmp_path / "out.h5").points
    solution, z = row.solution(), np.array([0.3j, 1 + 0.5j])
    assert (solution.omega, solution.V) == (row.omega, row.V)
    np.testing.assert_allclose(solution.self_energy(z), expected.self_energy(z), atol=1e-7)
    np.testing.assert_allclose(solution.green(z), expected.green(z), atol=1e-7)


def test_a_failed_row_has_no_solution_and_says_why(results):
    with pytest.raises(hpcdia.NoSolution, match="no luck"):
        results.points[-1].solution()


def test_results_can_be_sent_to_another_process(results):
    for thing in (results.points, results.points[0]):
        assert pickle.loads(pickle.dumps(thing)) == thing
    assert pickle.loads(pickle.dumps(results)).points == results.points


@pytest.mark.parametrize(
    "spec",
    [
        {"name": "square", "t": 0.5, "t_prime": -0.1},
        {"name": "bethe", "t": [0.5, 1]},
        ([-1, 0, 2], [0, 1, 0]),
    ],
)
def test_the_band_comes_back_from_the_file_alone(tmp_path, spec):
    band = make_lattice(spec)
    description = Description("", {"lattice": band.fingerprint()}, band_record(band), [])
    write_serially(tmp_path / "out.h5", pack([]), Metadata(description, {}, "serial", 1))
    zeta = np.full((2 * band.orbitals, 1), 0.3 + 0.2j)
    np.testing.assert_equal(hpcdia.load(tmp_path / "out.h5").band().local(zeta), band.local(zeta))
