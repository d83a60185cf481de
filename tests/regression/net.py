"""Solve a case of the regression net, and read its frozen rows."""

import json
from pathlib import Path

from hpcdia import scans
from hpcdia.job.reader import job_from_mapping
from hpcdia.job.scan import SHARED
from hpcdia.phases import criticality

FROZEN = Path(__file__).with_name("frozen.json")

# The results that are frozen, where a row has them. The bath and the uncertainties are not: they
# belong to the method, and may change with it.
LABELS = ("order", "branch", "phase", "stable", "transition", "carriers", "parameter")
NUMBERS = (
    *("U", "T", "mu", "free_energy", "energy", "entropy", "density", "double_occupancy", "Z"),
    *("spin_squared", "magnetisation", "staggered_magnetisation", "pair_amplitude", "gap"),
    *("orbital_density", "orbital_Z", "spin_correlation", "cluster_hopping", "separation"),
    *("specific_heat", "compressibility", "spin_susceptibility"),
    *("Uc1", "Uc", "Uc2", "mu_c1", "mu_c", "mu_c2", "double_occupancy_jump", "entropy_jump"),
    *("frequency", "A", "Sigma_real", "Sigma_imag", "omega_shift"),
)


def solve(keys):
    """Return the rows of a job with one scan, and how many evaluations they took."""
    criticality._cusps.clear()  # so that the count does not depend on the cases before
    shared = {key: value for key, value in keys.items() if key in SHARED}
    scan = {"kind": "grid", **{key: value for key, value in keys.items() if key not in SHARED}}
    job = job_from_mapping({**shared, "scans": [scan]})
    wanted, finished, evaluations = scans.targets(job.scans, job.setup), {}, 0

    def evaluate(requests):
        nonlocal evaluations
        evaluations += len(requests)
        return [scans.compute(request, job.setup) for request in requests]

    tasks = scans.plan(wanted, job.setup)
    while tasks:
        outcome = scans.advance(tasks.pop(), job.setup, evaluate)
        finished.update(outcome.finished)
        tasks += outcome.following
    rows = [
        {"table": table, **row}
        for target in wanted
        for table, some in finished[target].items()
        for row in some
    ]
    return rows, evaluations


def kept_rows(case, **changes):
    """Return the rows of a case that count, with some keys changed. None removes a key."""
    keys = {key: value for key, value in {**case.keys, **changes}.items() if value is not None}
    rows, evaluations = solve(keys)
    return [row for row in rows if case.keeps(row)], evaluations


def results_of(row):
    """Return what is frozen of a row."""
    free_mu = row.get("requested_density") is not None and row.get("phase") == "insulator"
    names = [name for name in (*LABELS, *NUMBERS) if not (name == "mu" and free_mu)]
    results = {name: row[name] for name in names if row.get(name) is not None}
    status = " ".join(row.get("status", "converged").split()[:2])
    return {"table": row["table"], "status": status, **results}


def frozen_cases():
    return json.loads(FROZEN.read_text())
