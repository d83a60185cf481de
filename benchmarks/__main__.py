"""Print each figure beside its target."""

from __future__ import annotations

import argparse

from hpcdia.numerics.threads import start_single_threaded

PARTS = {
    "solver": "evaluations, searches and whole commands: 2 minutes",
    "engines": "both engines, several orbitals and twelve sites: 2 minutes",
    "searches": "doped, ordered and ten-site points from a cold start: 2 minutes",
    "sweep": "1,650 seeded cold points of every kind of model: 45 minutes",
    "paths": "scans against single points, and the stable phase at four sizes: 45 minutes",
    "calibration": "fits the uncertainties to larger baths, and checks them: 90 core-minutes",
    "orders": "200 ferromagnets and 200 superconductors: 35 minutes",
    "unequal": "100 points each of charge, orbital and joined orders, at two sizes: over 6 hours",
    "plaquette": "three plaquettes beside pyqcm: 15 seconds",
    "crystal": "the kernels of crystals, and an atom whose orbitals do not mix: 1 minute",
    "real-axis": "the smooth self-energy and transport: 3 minutes",
    "eight": "the cold start at eight sites: 20 seconds",
    "cluster": "ranks, checkpoints and 100,000 points: 8 minutes, on two idle cores",
    "ranks": "what a point costs rank 0, on 66 ranks: 2 minutes",
    "large": "whole points of three orbitals with four sites each: 5 minutes",
    "shared": "one such point on one rank and on two: 3 minutes, on two idle cores",
    "shell": "selected determinants beside the exact engine, and whole d shells: 5 minutes",
    "profile": "where one evaluation spends its time",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        epilog="\n".join(f"{name}: {text}" for name, text in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    start_single_threaded()
    # numpy must load after the thread limit.
    from benchmarks import (
        calibration,
        cluster,
        crystal,
        engines,
        large,
        orders,
        paths,
        plaquette,
        ranks,
        real_axis,
        searches,
        shell,
        solver,
        sweep,
        unequal,
    )

    runs = {
        "solver": solver.main,
        "engines": engines.main,
        "searches": searches.main,
        "sweep": sweep.main,
        "paths": paths.main,
        "calibration": calibration.main,
        "orders": orders.main,
        "unequal": unequal.main,
        "plaquette": plaquette.main,
        "crystal": crystal.main,
        "real-axis": real_axis.main,
        "eight": solver.eight_site_point,
        "cluster": cluster.main,
        "ranks": ranks.main,
        "large": large.main,
        "shared": large.two_ranks,
        "shell": shell.main,
        "profile": solver.profile,
    }
    for part in parts:
        runs[part]()


main()
