"""What the tests of the physics share: reference values, random baths and whole scans."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import settings
from hypothesis import strategies as st

from hpcdia import scans
from hpcdia.model.model import AXES
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.tables import is_failure
from hpcdia.scans.task import Scan, Setup, Task

REFERENCE = yaml.safe_load(Path(__file__).with_name("reference_values.yaml").read_text())
BETHE = make_lattice("bethe")


def cases(table, slow=lambda row: False, only=lambda row: True):
    """Parametrise a test by the rows of a reference table."""
    names = ("lattice", "sites", "U", "T", "branch")
    rows = [
        pytest.param(
            row,
            id="-".join(str(row[name]) for name in names if name in row),
            marks=[pytest.mark.slow] * slow(row),
        )
        for row in REFERENCE[table]
        if only(row)
    ]
    return pytest.mark.parametrize("row", rows)


def pick(row, *names):
    return {name: row[name] for name in names if name in row}


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


# A few round values among the others make levels coincide, vanish and uncouple.
_levels = st.floats(0.05, 3) | st.sampled_from([0.5, 1.0])
_couplings = st.floats(0.05, 1) | st.just(0.5)


@st.composite
def symmetric_baths(draw, most_levels=5):
    count = draw(st.integers(1, most_levels))
    pairs = draw(st.integers(0, count // 2))
    eps, V = [0.0] * (count - 2 * pairs), [draw(_couplings) for _ in range(count - 2 * pairs)]
    for _ in range(pairs):
        level, coupling = draw(_levels), draw(_couplings)
        eps += [level, -level]
        V += [coupling, coupling * draw(st.sampled_from([1, -1]))]
    return {"eps": np.array(eps), "V": np.array(V)}


@st.composite
def any_baths(draw, most_levels=4):
    count = draw(st.integers(1, most_levels))
    eps = [draw(_levels | st.just(0.0)) * draw(st.sampled_from([1, -1])) for _ in range(count)]
    return {"eps": np.array(eps), "V": np.array([draw(_couplings) for _ in range(count)])}


def slope(function, step=2e-4):
    """Return the derivative at zero, to fourth order."""
    near, far = (function(k * step) - function(-k * step) for k in (1, 2))
    return (8 * near - far) / (12 * step)


def run_scan(kind, *, sites, lattice="bethe", method="matsubara", orbitals=None, **keys):
    """Return the tables of one scan. Each task passes through JSON, as through a checkpoint."""
    axes = {n: tuple(np.atleast_1d(keys.pop(n)).tolist()) for n in AXES if n in keys}
    if kind == "neel":
        keys["order"] = "antiferromagnet"
    setup = Setup(make_lattice(lattice, orbitals=orbitals), method)
    wanted = scans.targets([Scan(kind, (sites,), **{"T": (), **axes}, **keys)], setup)
    tasks, finished = scans.plan(wanted, setup), {}
    while tasks:
        task = tasks.pop()
        task = Task(task.targets, json.loads(json.dumps(task.state, allow_nan=False)))
        outcome = scans.advance(task, setup, lambda asked: [scans.compute(r, setup) for r in asked])
        finished.update(outcome.finished)
        tasks += outcome.following
    tables = {}
    for target in wanted:
        for name, rows in finished[target].items():
            tables.setdefault(name, []).extend(rows)
    statuses = {row.get("status", "converged") for rows in tables.values() for row in rows}
    assert not any(map(is_failure, statuses)), statuses
    return tables


def column(rows, name):
    return np.array([row[name] for row in rows])
