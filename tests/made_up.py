"""Results of made-up rows, for the tests of the figures. A run is {target: {table: rows}}."""

import numpy as np

from hpcdia.readers.factory import make_lattice
from hpcdia.results.reading import Results
from hpcdia.scans.task import Target
from hpcdia.storage.columns import pack
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import rows_to_json

GOOD = {"status": "converged"}
FAILED = {"status": "the search gave up"}


def results(run, lattice=None, writer="serial"):
    description = Description("", {}, lattice or make_lattice("bethe").record(), list(run))
    return Results(description, pack(list(map(rows_to_json, run.values()))), len(run), writer)


def mott_lines(sizes=(2, 4, 6), shift=0.0, transition=1, **model):
    run = {}
    for sites in sizes:
        target = Target("boundaries", sites, **model)
        U, Tc = 4.75 - 0.4 / sites + shift, 0.055 - 0.03 / sites
        own = {"sites": sites, "transition": transition, "localised_orbitals": [transition - 1]}
        for T in np.linspace(0, 0.95 * Tc, 12).tolist():
            x = 1 - T / Tc
            lines = {"Uc1": U + 0.1 * x, "Uc": U + 0.1 * x + x**4, "Uc2": U + 0.1 * x + x**1.5}
            run[target._replace(T=T)] = {"boundaries": [{"T": T, **own, **lines, **GOOD}]}
        run[target] = {"critical": [{"T": Tc, "U": U, "mu": U / 2, **own, **GOOD}]}
    return run


def neel_line(temperatures, sites=4, first_order_below=0, **model):
    """`temperatures` maps U to T_N, or to 0 for no order, or to None for a failure."""
    run = {}
    for U, T in temperatures.items():
        kind = "first order" if U < first_order_below else "continuous"
        row = FAILED if T is None else {"T": T, "transition": kind, **GOOD}
        row = {"status": "no order at any T"} if T == 0 else row
        target = Target("neel", sites, U=U, order="antiferromagnet", **model)
        run[target] = {"neel": [{"sites": sites, "U": U, **row}]}
    return run


def solution(U, T, branch="metal", **values):
    place = {"sites": 2, "U": U, "T": T, "mu": U / 2, "density": 1.0, "order": "paramagnet"}
    state = {"branch": branch, "stable": True, "omega": 0.0, **GOOD}
    observables = {"double_occupancy": 0.25 - U / 40 - T, "Z": 1 - U**2 / 36}
    return {**place, **state, **observables, **values}


def point(U, T, *rows, sites=2, **model):
    """Return the run of one point of a grid, by default with one metal."""
    return {Target("grid", sites, T, U, **model): {"points": list(rows) or [solution(U, T)]}}


def joined(runs):
    whole = {}
    for run in runs:
        for target, tables in run.items():
            for table, rows in tables.items():
                whole.setdefault(target, {}).setdefault(table, []).extend(rows)
    return whole


def lines(axes):
    """Return the points of all lines with each label, NaN included."""
    found = {}
    for line in axes.lines:
        found.setdefault(line.get_label(), []).extend(line.get_xydata().tolist())
    return {label: np.array(points) for label, points in found.items()}


def pieces(points):
    """Return the x of each unbroken piece of a line."""
    known = np.ma.masked_invalid(points.sum(axis=1))
    return [points[run, 0].tolist() for run in np.ma.clump_unmasked(known)]


def key(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]
