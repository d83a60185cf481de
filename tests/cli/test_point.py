"""`point` and `functional`, and bad input to them."""

import json
import subprocess
import sys

import pytest

import hpcdia
from hpcdia.cli import main
from hpcdia.lattice.built_in import BUILT_IN
from hpcdia.results.display import in_full

LEVELS = ",".join(map(str, range(1, 33)))


def call(capsys, line):
    return main(line.split()), *capsys.readouterr()


def test_point_prints_one_object(capsys):
    status, out, _ = call(capsys, "point -U 5.05 -T 0.016 --sites 2 --branch insulator --json")
    assert status == 0
    assert json.loads(out) == hpcdia.solve(U=5.05, T=0.016, sites=2, branch="insulator").as_dict()


def fields_of(text):
    return {name: words for name, *words in map(str.split, text.splitlines())}


def test_the_second_word_of_a_line_is_the_number_that_release_2_printed(capsys):
    line = "point -U 4 -T 0.1 --sites 2 --order antiferromagnet"
    fields, row = fields_of(call(capsys, line)[1]), json.loads(call(capsys, f"{line} --json")[1])
    assert float(fields["omega"][0]) == pytest.approx(-2.24860664344, abs=2e-11)
    assert float(fields["staggered_magnetisation"][0]) == pytest.approx(0.8250636, abs=2e-7)
    uncertain = [name for name in fields if row.get(f"{name}_uncertainty")]
    assert {"omega", "energy", "Z"} <= set(uncertain)
    for name in uncertain:
        value, sign, uncertainty = fields[name]
        assert value == format(row[name], ".12g" if name in ("omega", "free_energy") else ".7g")
        assert sign == "+/-"
        assert float(uncertainty) == row[f"{name}_uncertainty"]
    assert fields["U"] == ["4"]


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (0.276912345, 0.0098, "0.2769123 +/- 0.0098"),
        (0.276912345678, 4e-10, "0.2769123457 +/- 4e-10"),
        (0.0, 0.004, "0 +/- 0.004"),
        (0.276912345, None, "0.2769123"),
        ([0.42024551, 1.0], [0.2, 0.0], "[0.4202455, 1] +/- [0.2, 0]"),
    ],
)
def test_a_value_in_full(value, uncertainty, text):
    assert in_full({"Z": value, "Z_uncertainty": uncertainty}, "Z") == text


def test_point_prints_every_solution_of_any_order(capsys):
    line = "point -U 4 -T 0.1 --sites 2 --order any"
    blocks = [block.split() for block in call(capsys, line)[1].split("\n\n")]
    assert [(words[1], words[words.index("stable") + 1]) for words in blocks] == [
        ("antiferromagnet", "True"),
        ("paramagnet", "False"),
    ]
    ordered, plain = json.loads(call(capsys, f"{line} --branch all --json")[1])
    assert plain["omega"] == pytest.approx(hpcdia.solve(U=4, T=0.1, sites=2).omega, abs=1e-10)
    stable = json.loads(call(capsys, f"{line} --json")[1])
    assert stable["omega"] == pytest.approx(ordered["omega"], abs=1e-10)
    assert call(capsys, "point -U 4 -T 1 --sites 2 --order antiferromagnet --branch all")[0] == 3


@pytest.mark.slow
def test_a_doubt_is_announced_by_point_and_solve_as_by_run(capsys, tmp_path):
    model = {"U": 6.5, "T": 0.005, "density": 0.997, "sites": 2}
    with pytest.warns(UserWarning, match="only qualitative.*N = 4 would help") as of_run:
        job = {"scans": [{"kind": "grid", **model}]}
        results = hpcdia.run(job, tmp_path / "out.h5", progress=False)
    assert results.points[0].status.startswith("phase separation")
    with pytest.warns(UserWarning) as of_solve, pytest.raises(hpcdia.PhaseSeparation):
        hpcdia.solve(**model)
    assert str(of_solve[0].message) == str(of_run[0].message)
    status, _, err = call(capsys, "point -U 6.5 -T 0.005 --density 0.997 --sites 2")
    assert (status, str(of_run[0].message) in err) == (0, True)


def test_functional_keeps_the_order_of_the_bath(capsys):
    out = call(capsys, "functional -U 4 -T 0 --eps=0,1.2,-1.2 --V=0.5,1,1 --json")[1]
    ordered = hpcdia.functional(U=4, T=0, eps=[-1.2, 0, 1.2], V=[1, 0.5, 1])
    assert json.loads(out)["gradient"]["eps"] == ordered.gradient.eps[[1, 2, 0]].tolist()


@pytest.mark.parametrize("rows", ["--eps=0.1;-0.3 --V=1;0.5", "--eps=0.1 --eps=-0.3 --V=1 --V=0.5"])
def test_functional_takes_a_bath_for_each_flavour(capsys, rows):
    line = f"functional -U 4 -T 0.1 --order antiferromagnet --eps-c=0.1,-0.2 {rows}"
    bath = {"eps": [[0.1], [-0.3]], "V": [[1], [0.5]], "eps_c": [0.1, -0.2]}
    expected = hpcdia.functional(U=4, T=0.1, order="antiferromagnet", **bath)
    gradient = {name: own.tolist() for name, own in expected.gradient._asdict().items()}
    assert json.loads(call(capsys, f"{line} --json")[1]) == {
        "omega": expected.omega,
        "gradient": gradient,
    }
    assert call(capsys, line)[1].splitlines()[-1].split()[:4] == ["0", "down", "-0.3", "0.5"]


def test_each_flag_of_the_model_is_its_keyword(capsys):
    flags = "--t=0.5,1 --orbitals 2 -J 0.5 --U-prime 1.7 --crystal-field=0,0.3 --field 0.1 "
    flags += "--interaction density --unit eV -T 300K --mu 2"
    model = {"lattice": {"name": "bethe", "t": [0.5, 1]}, "J": 0.5, "U_prime": 1.7, "field": 0.1}
    model.update(crystal_field=[0, 0.3], interaction="density", T=300 * 8.617333262e-5, mu=2)
    printed = json.loads(call(capsys, f"functional -U 3 --eps=0.2 --V=0.4 --json {flags}")[1])
    expected = hpcdia.functional(U=3, eps=[0.2], V=[0.4], **model)
    assert printed["omega"] == pytest.approx(expected.omega, abs=1e-10)


def test_a_slip_is_warned_of_in_the_syntax_of_the_caller(capsys):
    status, _, err = call(capsys, "functional -U 4 -T 300 --eps=0 --V=1")
    assert (status, "warning" in err, "-T 300K" in err) == (0, True, True)
    with pytest.warns(UserWarning, match='T="300K"') as caught:
        hpcdia.functional(U=4, T=300, eps=[0], V=[1])
    assert caught[0].filename == __file__


def test_a_long_search_reports_its_progress(capsys, monkeypatch):
    monkeypatch.setattr("hpcdia.parallel.point._FIRST_LINE_SECONDS", 0)
    status, out, err = call(capsys, "point -U 2 -T 0 --sites 2 --json")
    assert (status, json.loads(out)["U"]) == (0, 2)
    assert "1 evaluations of the functional" in err.splitlines()[0]


def test_the_help_lists_the_lattices(capsys):
    with pytest.raises(SystemExit):
        main(["point", "--help"])
    words = capsys.readouterr().out
    assert all(name in words for name in BUILT_IN)


def test_a_band_file_is_reported(capsys, tmp_path):
    (tmp_path / "flat.dat").write_text("-1 1\n0 1\n1 1\n")
    status, out, err = call(capsys, f"point -U 0 -T 0 --sites 2 --lattice {tmp_path}/flat.dat")
    assert (status, "norm 2" in err) == (0, True)
    assert float(fields_of(out)["omega"][0]) == pytest.approx(-0.5, abs=5e-8)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("point -U 6 -T 0.01 --sites 2 --branch metal", 3, "ends at Uc2 = 5.313814"),
        ("point -U 4 -T -0.1 --sites 2", 2, "negative"),
        ("point -U nan -T 0 --sites 2", 2, "finite"),
        ("point -U 4 -T 0,05 --sites 2", 2, "comma"),
        ("point -U 4 -T 0 --sites 0", 2, "too few"),
        ("point -U 4 -T 0 --sites 33", 2, "32 in all"),
        ("point -U 4 -T 0 --sites 2 --density 2.5", 2, "between 0 and 2"),
        ("point -U 4 -T 0 --sites 2.5", 2, "whole number or auto"),
        ("point -U 4 -T 1 --sites 12", 2, "sites = 12"),
        ("point -U 4 -T 0 --sites 11 --orbitals 3", 2, "10 for each of 3 orbitals"),
        ("point -U 4 -T 0 --sites 2 --orbitals 2 --density 4", 2, "between 0 and 4"),
        ("point -U 4 -T 0 --sites 2 -J 0.5", 2, "J acts between orbitals"),
        ("point -U 4 -T 0 --sites 2 --orbitals 2 -J 0.5 --J-over-U 0.1", 2, "not both"),
        ("point -U 4 -T 0 --sites 2 --orbitals 2 --crystal-field=0", 2, "each orbital"),
        ("point -U 4 -T 0 --sites 2 --lattice triangular --order any", 2, "sublattices"),
        ("point -U 4 -T 0 --sites 2 --order antiferromagnet --field 0.1", 2, "would cant"),
        ("point -U 4 -T 0 --sites 2 --tolerance 0.01", 2, "goes with sites = auto"),
        ("point -U 4 -T 0 --sites 2 --t 0,5", 2, "comma"),
        ("point -U 4 -T 300K --sites 2", 2, "--unit eV"),
        ("point -U 4 -T 0 --sites 2 --density fermi", 2, "Fermi level"),
        ("point -U 4 -T 0 --sites 2 --column 2", 2, "does not apply to the bethe lattice"),
        ("functional -U 4 -T 0 --eps=0;0;0 --V=1", 2, "each of the 2 flavours"),
        ("functional -U 4 -T 0 --eps=0;0,1 --V=1;1,1", 2, "differ in length"),
        ("functional -U 4 -T 0 --eps=0 --V=1 --eps-c=0,0,0", 2, "eps_c must be"),
        ("point -U 4 -T 0 --sites 2 --lattice sqare", 2, "square"),
        ("point -U 4e6 -T 0 --sites 2", 2, "same unit"),
        ("functional -U 4 -T 0 --eps=0,1 --V=1", 2, "eps has 2 values but V has 1"),
        (f"functional -U 4 -T 0 --eps={LEVELS} --V={LEVELS}", 2, "32 in all"),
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
        "import sys, hpcdia; assert 'numpy' not in sys.modules; hpcdia.solve(U=2, T=0, sites=2); "
        "print(*{'scipy', 'numba', 'mpi4py', 'matplotlib', 'h5py', 'yaml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
