"""What --dry-run prints."""

from __future__ import annotations

from collections import defaultdict

from hpcdia import scans
from hpcdia.cli.layout import print_fields, print_table
from hpcdia.model.memory import largest_sites, memory
from hpcdia.parallel.resume import Plan
from hpcdia.scans.task import AUTO, Setup, Target

_MASTER_BYTES_PER_TARGET = 3000


def print_estimate(plan: Plan, setup: Setup) -> None:
    targets = plan.open_targets
    total = len(plan.description.targets)
    if not targets:
        print(f"all {total} targets are stored: no tasks are left")
        return
    groups = defaultdict(list)
    for chain in plan.chains:
        first = chain.task.targets[0]
        groups[first.kind, "auto" if first.sites == AUTO else first.sites].append(chain)
    rows = [
        (
            *group,
            len(chains),
            sum(len(chain.task.targets) for chain in chains),
            _hours(sum(chain.cost for chain in chains)),
        )
        for group, chains in groups.items()
    ]
    print_table(("kind", "sites", "tasks", "targets", "core-hours"), rows)
    each = max(_memory(target, setup) for target in targets)
    master = each + _MASTER_BYTES_PER_TARGET * total
    seconds = sum(chain.cost for chain in plan.chains)
    print_fields(
        {
            "targets": f"{len(targets)} to compute, {total - len(targets)} stored",
            "useful ranks": f"up to {scans.chain_count(targets, setup)}",
            "core-hours": f"about {_hours(seconds)} ({seconds:,.0f} s on one core)",
            "memory": f"about {each / 1e6:,.0f} MB a rank, {master / 1e6:,.0f} MB on rank 0",
        }
    )


def _memory(target: Target, setup: Setup) -> int:
    """With `sites: auto`, the size may grow to the largest."""
    orbitals, general = setup.lattice.orbitals, scans.is_general(target, setup)
    T = (target.T or 0) / setup.lattice.spread
    sites = largest_sites(orbitals, general, T) if target.sites == AUTO else target.sites
    return memory(orbitals, sites, general, T)


def _hours(seconds: float) -> float:
    return float(f"{seconds / 3600:.2g}")
