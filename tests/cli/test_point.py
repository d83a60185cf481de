"""`point` and `functional`, and bad input to them."""

import json
import subprocess
import sys

import pytest

import hpcdia
from hpcdia.cli import main


def call(capsys, line):
    return main(line.split()), *capsys.readouterr()


def test_point_prints_one_object(capsys):
    status, out, _ = call(capsys, "point -U 5.05 -T 0.016 --sites 2 --branch insulator --json")
    assert status == 0
    assert json.loads(out) == hpcdia.solve(U=5.05, T=0.016, sites=2, branch="insulator").as_dict()


def test_functional_keeps_the_order_of_the_bath(capsys):
    out = call(capsys, "functional -U 4 -T 0 --eps=0,1.2,-1.2 --V=0.5,1,1 --json")[1]
    ordered = hpcdia.functional(U=4, T=0, eps=[-1.2, 0, 1.2], V=[1, 0.5, 1])
    assert json.loads(out)["gradient"]["eps"] == ordered.gradient.eps[[1, 2, 0]].tolist()


def test_a_band_file_is_reported(capsys, tmp_path):
    (tmp_path / "flat.dat").write_text("-1 1\n0 1\n1 1\n")
    status, out, err = call(capsys, f"point -U 0 -T 0 --sites 2 --lattice {tmp_path}/flat.dat")
    assert (status, "norm 2" in err) == (0, True)
    assert "-0.5\n" in out


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("point -U 6 -T 0.01 --sites 2 --branch metal", 3, "ends at Uc2 = 5.313814"),
        ("point -U 4 -T -0.1 --sites 2", 2, "negative"),
        ("point -U nan -T 0 --sites 2", 2, "finite"),
        ("point -U 4 -T 0,05 --sites 2", 2, "comma"),
        ("point -U 4 -T 0 --sites 1", 2, "too few"),
        ("point -U 4 -T 0 --sites 10", 2, "GB of memory"),
        ("point -U 4 -T 0 --sites 2 --density 2.5", 2, "between 0 and 2"),
        ("point -U -4 -T 0 --sites 2 --density 0.5", 2, "half filling only"),
        ("point -U 4 -T 0 --sites 2 --lattice sqare", 2, "square"),
        ("point -U 4e6 -T 0 --sites 2", 2, "same unit"),
        ("functional -U 4 -T 0 --eps=0,1 --V=1", 2, "eps has 2 values but V has 1"),
        ("functional -U 4 -T 0 --eps=1,2,3,4,5,6,7,8 --V=1,1,1,1,1,1,1,1", 2, "GB of memory"),
    ],
)
def test_a_refusal_is_one_line(capsys, line, status, cause):
    returned, out, err = call(capsys, line)
    assert (returned, out, err.count("\n")) == (status, "", 1)
    assert cause in err


@pytest.mark.parametrize(
    "fault",
    [{"U": "4"}, {"T": None}, {"sites": 2.5}, {"branch": "liquid"}, {"mu": 1, "density": 1}],
)
def test_python_calls_raise_our_own_error(fault):
    with pytest.raises(hpcdia.InputError, match=next(iter(fault))):
        hpcdia.solve(**{"U": 4, "T": 0, "sites": 2, **fault})


def test_a_small_point_loads_no_heavy_library():
    script = (
        "import sys, hpcdia; assert 'numpy' not in sys.modules; hpcdia.solve(U=2, T=0, sites=4); "
        "print(*{'scipy', 'mpi4py', 'matplotlib', 'h5py', 'yaml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
