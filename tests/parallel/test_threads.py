import re

import pytest
import scipy.linalg  # noqa: F401
from running import ROOT
from threadpoolctl import threadpool_info, threadpool_limits

from hpcdia.numerics import threads
from hpcdia.parallel.messages import Chain
from hpcdia.parallel.stop import Stop
from hpcdia.parallel.worker import Worker
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.task import Setup, Target, Task

NODE = set(range(8))
SOCKET, OTHER_SOCKET = set(range(4)), set(range(4, 8))


@pytest.mark.parametrize(
    ("ranks", "user_limits", "share"),
    [
        ([NODE], [], 8),
        ([NODE] * 3, [], 2),
        ([NODE] * 9, [], 1),
        ([SOCKET, SOCKET, OTHER_SOCKET, OTHER_SOCKET], [], 2),
        ([NODE], [3], 3),
    ],
)
def test_the_ranks_of_a_node_share_its_cores(monkeypatch, ranks, user_limits, share):
    monkeypatch.setattr(threads, "own_cores", lambda: ranks[0])
    monkeypatch.setattr(threads, "_USER_LIMITS", user_limits)
    assert threads.share_of_cores(ranks) == share


@pytest.mark.parametrize(
    ("hoppings", "sites", "expected"), [(1, 6, 1), (1, 8, 2), ([1, 1], 3, 1), ([1, 1], 4, 2)]
)
def test_a_step_gets_threads_by_its_sites_over_all_orbitals(monkeypatch, hoppings, sites, expected):
    seen = set()

    def advance(*_):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    monkeypatch.setattr("hpcdia.scans.advance", advance)
    worker = Worker(Setup(make_lattice({"name": "bethe", "t": hoppings})), 2, Stop(), None, None)
    with threadpool_limits(1):
        worker._step(Chain(Task((Target("grid", sites),))))
    assert seen == {expected}


def test_no_threadpoolctl_is_allowed_that_is_blind_to_the_blas_of_numpy_2():
    """Before 3.5 it finds no library in those wheels, and so limits nothing, in silence."""
    bound = re.search(r"threadpoolctl>=(\d+)\.(\d+)", (ROOT / "setup.cfg").read_text())
    assert tuple(map(int, bound.groups())) >= (3, 5)
