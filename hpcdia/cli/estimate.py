"""What --dry-run prints."""

from __future__ import annotations

import math
from collections import defaultdict

from hpcdia import scans
from hpcdia.cli.layout import print_fields, print_table
from hpcdia.model.memory import is_selected, largest_sites, memory
from hpcdia.parallel.messages import Chain
from hpcdia.parallel.resume import Plan
from hpcdia.scans.effort import all_sites, tolerance_of
from hpcdia.scans.task import AUTO, Setup, Target
from hpcdia.scans.timing import Timings

_MASTER_BYTES_PER_TARGET = 3000


def print_estimate(plan: Plan, setup: Setup) -> None:
    targets = plan.open_targets
    total = len(plan.description.targets)
    if not targets:
        print(f"all {total} targets are stored: no tasks are left")
        return
    groups, timings = defaultdict(list), Timings(setup)
    for chain in plan.chains:
        first = chain.task.targets[0]
        chain.cost *= timings.factor(first)
        groups[first.kind, "auto" if first.sites == AUTO else first.sites].append(chain)
    rows = [
        (
            *group,
            len(chains),
            sum(len(chain.task.targets) for chain in chains),
            " to ".join(map(_hours, _seconds(chains, setup))),
        )
        for group, chains in groups.items()
    ]
    print_table(("kind", "sites", "tasks", "targets", "core-hours"), rows)
    each = max(_memory(target, setup) for target in targets)
    master = each + _MASTER_BYTES_PER_TARGET * total
    least, most = _seconds(plan.chains, setup)
    usual = sum(chain.cost for chain in plan.chains)
    dearest = max(timings.known.values(), key=lambda timing: timing.lattice + timing.impurity)
    print_fields(
        {
            "targets": f"{len(targets)} to compute, {total - len(targets)} stored",
            "useful ranks": f"up to {scans.chain_count(targets, setup)}",
            "core-hours": f"{_hours(least)} to {_hours(most)}, most likely {_hours(usual)} "
            f"({least:,.0f} to {most:,.0f} s on one core)",
            "timed here": f"{1e3 * (dearest.lattice + dearest.impurity):,.1f} ms for an evaluation "
            f"with the smallest bath, of which {1e3 * dearest.lattice:,.1f} ms for the lattice",
            "memory": f"about {each / 1e6:,.0f} MB a rank, {master / 1e6:,.0f} MB on rank 0",
        }
    )


def _memory(target: Target, setup: Setup) -> int:
    """Return the bytes that a rank needs. With `sites: auto`, assume the largest size."""
    orbitals, general = setup.lattice.orbitals, scans.is_general(target, setup)
    T = (target.T or 0) / setup.lattice.spread
    sites = (
        largest_sites(orbitals, general, T)
        if target.sites == AUTO
        else all_sites(target.sites, setup)
    )
    if is_selected(orbitals, target.model(setup).all_sites(target.sites or 4), general):
        return int(1e9 * target.memory)
    sites = math.ceil(sum(target.orbital_sites) / orbitals) or sites
    return memory(orbitals, sites, general, T, exact=not tolerance_of(target, setup))


def _seconds(chains: list[Chain], setup: Setup) -> tuple[float, float]:
    """Return the shortest and the longest time that the chains may take."""
    least = most = 0.0
    for chain in chains:
        effort = scans.effort_of(chain.task.targets[0], setup)
        least += chain.cost * effort.least / effort.usual
        most += chain.cost * effort.most / effort.usual
    return least, most


def _hours(seconds: float) -> str:
    return f"{float(f'{seconds / 3600:.2g}'):g}"
