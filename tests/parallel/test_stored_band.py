"""A stored run whose band file is now read differently."""

import shutil

import pytest
from readers import writers
from readers.writers import FILES

import hpcdia

TERMS = {(0, 0, 0): [[0, -1], [-1, 0]], (1, 0, 0): [[-0.1, -0.3], [-0.3, -0.1]]}
CELL = "begin unit_cell_cart\n3 0 0\n0 3 0\n0 0 3\nend unit_cell_cart\n"
KEEPS = "keeps the band that it was computed with"


@pytest.fixture
def run(tmp_path):
    def run(mu, output="out.h5", restart=False, **options):
        lattice = {"file": str(tmp_path / "a_hr.dat"), **options}
        job = {"lattice": lattice, "sites": 2, "scans": [{"kind": "grid", "U": 0, "T": 0.5}]}
        job["scans"][0]["mu"] = mu
        results = hpcdia.run(job, tmp_path / output, ranks=1, restart=restart, progress=False)
        return results.points["omega"].tolist()

    return run


@pytest.mark.slow
def test_a_run_keeps_its_hoppings_when_shifts_appear(run, tmp_path, caplog):
    text = writers.hr(writers.hermitian(TERMS))
    (tmp_path / "a_hr.dat").write_text(text)
    (tmp_path / "a_centres.xyz").write_text("2\ncentres\nX 0 0 0\nX 1.2 0 0\n")
    expected = run([0.1, 0.2], "whole.h5")
    run([0.1])
    (tmp_path / "a.win").write_text(f"num_wann = 2\nmp_grid = 2 1 1\n{CELL}")
    assert run([0.1, 0.2]) == pytest.approx(expected, abs=1e-10)
    assert KEEPS in caplog.text and "other hoppings" in caplog.text

    with pytest.raises(hpcdia.InputError, match="other physics"):
        run([0.1], atoms=[[1, 2]])
    (tmp_path / "a_hr.dat").write_text(text.replace("-1.000000", "-1.100000"))
    with pytest.raises(hpcdia.InputError, match="other physics"):
        run([0.1])
    (tmp_path / "a_hr.dat").write_text(text)
    assert abs(run([0.1], restart=True)[0] - expected[0]) > 1e-3


@pytest.mark.slow
def test_a_run_keeps_its_atoms(run, tmp_path, caplog):
    shutil.copy(FILES / "lobes_hr.dat", tmp_path / "a_hr.dat")
    xyz = (FILES / "lobes_centres.xyz").read_text()
    (tmp_path / "a_centres.xyz").write_text(xyz[: xyz.index("Ni")])
    run([0.1])
    (tmp_path / "a_centres.xyz").write_text(xyz)
    assert len(run([0.1, 0.2])) == 2
    assert KEEPS in caplog.text and "other correlated atoms" in caplog.text
    assert hpcdia.load(tmp_path / "out.h5").lattice["atoms"].tolist() == [1, 2]
