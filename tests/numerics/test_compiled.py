"""The cache of compiled kernels, on real files: whatever happens to it, the numbers are right."""

import re
import resource
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec, module_from_spec

import numba
import numpy as np
import pytest
from running import ROOT, Installation, environment

KERNELS = "hpcdia.impurity.matrix_free.kernels"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty folder, as NUMBA_CACHE_DIR."""
    import_module(KERNELS)  # other tests must not get kernels that use this folder
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def start(*dtypes):
    """Load the kernels anew and check one of them. Return how many signatures were cached."""
    spec = find_spec(KERNELS)
    spec.loader.exec_module(module := module_from_spec(spec))
    for dtype in dtypes or [np.float64]:
        X = np.arange(6, dtype=dtype).reshape(2, 3)
        assert module.row_overlaps(X, np.array([0, 1]), np.array([1, 1])).tolist() == [14, 50]
    return sum(module.row_overlaps.stats.cache_hits.values())


def flip_machine_code(content):
    at = re.search(b"\x7fELF|\xcf\xfa\xed\xfe", content).end() + 100
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def test_a_damaged_file_is_compiled_again_and_replaced(cache):
    assert (start(), start()) == (0, 1)
    for damage in (lambda _: b"", lambda content: content[: len(content) // 2], flip_machine_code):
        for path in files_in(cache):
            path.write_bytes(damage(path.read_bytes()))
        assert (start(), start()) == (0, 1)


def test_a_full_disk_costs_only_the_cache(cache):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        assert start() == 0
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert files_in(cache) == []


def test_processes_that_save_other_signatures_do_not_mix_them_up(cache, tmp_path):
    """Each finds the cache empty, and then their writes interleave."""
    start(np.float32)
    first = cache.rename(tmp_path / "first")
    start(np.float64)
    largest = max(files_in(first), key=lambda path: path.stat().st_size)
    shutil.copy(largest, cache / largest.relative_to(first))
    assert start(np.float64, np.float32) == 2


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A package whose kernel uses a constant from two imports away. Calling it imports it anew."""
    folder = tmp_path / "toy"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "sizes.py").write_text("WIDTH = 2\n")
    (folder / "middle.py").write_text("from . import sizes\nLANES = 4 * sizes.WIDTH\n")
    (folder / "unrelated.py").touch()
    (folder / "kernel.py").write_text(
        "from hpcdia.numerics.compiled import compiled\n"
        "from toy.middle import LANES\n"
        "@compiled\n"
        "def lanes():\n"
        "    return LANES\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call():
        try:
            kernel = import_module("toy.kernel").lanes
            return kernel(), sum(kernel.stats.cache_hits.values())
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]

    return call


def test_a_change_in_an_imported_module_is_noticed(toy, cache, tmp_path):
    assert toy() == (8, 0)
    (tmp_path / "toy/unrelated.py").write_text("WIDTH = 5\n")
    assert toy() == (8, 1)
    (tmp_path / "toy/sizes.py").write_text("WIDTH = 3\n")
    assert (toy(), toy()) == ((12, 0), (12, 1))
    assert len(files_in(cache)) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's")
def test_kernels_run_where_no_folder_can_be_written(toy, cache, tmp_path, monkeypatch):
    """A file stands in the place of each folder, since permissions do not stop root."""
    cache.touch()
    (tmp_path / "toy/__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    assert (toy(), toy()) == ((8, 0), (8, 0))


def test_every_kernel_uses_the_decorator():
    compiles = re.compile(r"\b(n?jit|guvectorize|numba\.vectorize|cfunc)\b")
    sources = (ROOT / "hpcdia").rglob("*.py")
    users = [path.name for path in sources if compiles.search(path.read_text())]
    assert users == ["compiled.py"]


@pytest.mark.slow
def test_real_ranks_save_different_signatures_at_once(tmp_path):
    script = f"""
import numpy as np
from mpi4py import MPI
from {KERNELS} import row_overlaps
dtypes = np.roll(["f8", "f4", "i8", "i4"], MPI.COMM_WORLD.rank)
for dtype in dtypes:
    MPI.COMM_WORLD.Barrier()
    X = np.arange(6, dtype=dtype).reshape(2, 3)
    assert row_overlaps(X, np.array([0]), np.array([1])) == 14
print(len(row_overlaps.stats.cache_hits))
"""
    settings = {"env": environment(NUMBA_CACHE_DIR=str(tmp_path)), "text": True, "timeout": 180}
    subprocess.check_output([*Installation().launcher(4), sys.executable, "-c", script], **settings)
    assert subprocess.check_output([sys.executable, "-c", script], **settings) == "4\n"


@pytest.mark.slow
def test_a_large_evaluation_follows_a_change_of_lanes(tmp_path):
    """Python lays out the hops by LANES, so a kernel with the old value gives wrong numbers."""
    shutil.copytree(ROOT / "hpcdia", tmp_path / "hpcdia", ignore=lambda *_: ["__pycache__"])
    command = [sys.executable, "-B", "-m", "hpcdia", "functional", "-U=4", "-T=0", "--mu=1.5"]
    command += ["--eps=-3,-2,-1,-0.4,0.1,0.5,1,2,3", "--V=0.6,0.5,0.4,0.3,0.2,0.3,0.4,0.5,0.6"]
    env = environment(NUMBA_CACHE_DIR=str(tmp_path / "cache"), PYTHONPATH=str(tmp_path))

    def omega():
        printed = subprocess.check_output(command, cwd=tmp_path, env=env, timeout=180)
        return float(printed.split()[1])

    before, lanes = omega(), tmp_path / "hpcdia/impurity/matrix_free/lanes.py"
    assert files_in(tmp_path / "cache")
    lanes.write_text(re.sub(r"(?m)^LANES = \d+", "LANES = 16", lanes.read_text()))
    assert omega() == pytest.approx(before, abs=1e-10)
