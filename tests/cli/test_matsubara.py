"""`export OUT.h5 matsubara`: functions that are computed from the stored baths."""

import csv
import io

import numpy as np
import pytest

import hpcdia
from hpcdia.cli import main

MODEL = {"U": 3, "sites": 2, "field": 0.1}


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    path = tmp_path_factory.mktemp("matsubara") / "out.h5"
    hpcdia.run({"scans": [{"kind": "grid", "T": [0.1, 0], **MODEL}]}, path, progress=False)
    return str(path)


def test_the_table_has_the_functions_of_a_fresh_solution(output, capsys):
    assert main(["export", output, "matsubara", "--frequencies", "2", "--beta", "40"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    for T, beta in ((0.1, 10), (0, 40)):
        own = [row for row in rows if (float(row["T"]), row["spin"]) == (T, "down")][:4]
        z = 1j * np.pi / beta * np.array([-3, -1, 1, 3])
        fresh = hpcdia.solve(T=T, **MODEL)
        for name, function in (("G_lattice", fresh.green), ("Sigma", fresh.self_energy)):
            found = [complex(float(r[f"{name}_real"]), float(r[f"{name}_imag"])) for r in own]
            assert found == pytest.approx(function(z, spin="down"), abs=1e-5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("matsubara", "need a positive --beta"),
        ("matsubara --row 99", "row 99 is no solution"),
        ("matsubara --row 0 --frequencies 0", "at least 1"),
        ("points --row 0", "for the table matsubara"),
    ],
)
def test_a_refusal_prints_no_table(output, capsys, words, cause):
    assert main(["export", output, *words.split()]) == 2
    out, err = capsys.readouterr()
    assert out == "" and cause in err
