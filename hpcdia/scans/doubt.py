"""What a user must be told of a result: the column `doubt`, and the one warning that sums it up."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.cluster import next_size
from hpcdia.model.memory import largest_sites
from hpcdia.scans.tables import UNCERTAIN
from hpcdia.scans.task import Row

QUALITATIVE, CLOSE, UNSTABLE, IMPOSSIBLE = "qualitative", "close", "unstable", "impossible"
TRUNCATED = "truncated"
_WORDS = {
    QUALITATIVE: "only qualitative",
    CLOSE: "closer to another phase than the uncertainties, so either may be the stable one",
    UNSTABLE: "unstable, since a susceptibility is negative",
    IMPOSSIBLE: "beyond a physical bound, such as the entropy of the free spin",
    TRUNCATED: "less accurate, since the memory had no room for all determinants that matter",
}
# A result is only qualitative if its uncertainty exceeds a + b × |value|, with (a, b) from here.
# For an energy, a is in spreads.
_BEARABLE = {
    **dict.fromkeys(("free_energy", "density", "double_occupancy"), (0.02, 0.0)),
    **dict.fromkeys(
        ("entropy", "magnetisation", "staggered_magnetisation", "charge_order", "orbital_order"),
        (0.2, 0.0),
    ),
    "pair_amplitude": (0.1, 0.0),
    **dict.fromkeys(("compressibility", "spin_susceptibility", "specific_heat"), (0.1, 0.5)),
    **dict.fromkeys(("Uc1", "Uc", "Uc2", "U"), (0.0, 0.075)),
    **dict.fromkeys(("mu_c1", "mu_c", "mu_c2"), (0.15, 0.0)),
    "Z": (0.02, 0.3),
    "T": (0.0, 0.2),
}
_POWER_OF_SPREAD = {
    **dict.fromkeys(("free_energy", "mu_c1", "mu_c", "mu_c2"), 1),
    **dict.fromkeys(("compressibility", "spin_susceptibility"), -1),
}
_ROUNDING = 1e-4  # of a bound
_ADVISED_SITES = 20  # in all, where selected determinants serve


class Worst(NamedTuple):
    """`share` is the uncertainty over the one that would make the result qualitative."""

    share: float
    table: str
    name: str
    row: int


def least_certain(tables: Mapping[str, Mapping[str, Any]], spread: float) -> Worst | None:
    """Return the result that is closest to being qualitative, given the columns of some tables."""
    found = []
    for table, columns in tables.items():
        for name in (name for name in UNCERTAIN[table] if name in _BEARABLE):
            if (shares := _shares(columns, name, spread)).any():
                found.append(Worst(float(shares.max()), table, name, int(shares.argmax())))
    return max(found, default=None)


def doubts_of(table: str, row: Row, spread: float, *more: str) -> str | None:
    """Return the row's entry in the column `doubt`."""
    names = (name for name in UNCERTAIN[table] if name in _BEARABLE)
    is_qualitative = any(_shares(row, name, spread).max() > 1 for name in names)
    doubts = [QUALITATIVE] if is_qualitative else []
    if table == "points" and row.get("branch") not in (None, "unstable"):
        responses = (row.get(name) or 0 for name in ("spin_susceptibility", "compressibility"))
        if min(responses) * spread < -_ROUNDING:
            doubts.append(UNSTABLE)
        if any(excess > _ROUNDING for excess in excesses(row).values()):
            doubts.append(IMPOSSIBLE)
    return ", ".join(doubt for doubt in _WORDS if doubt in (*doubts, *more)) or None


def excesses(row: Row) -> dict[str, float]:
    """Return how far each result of a point lies outside its physical range."""
    orbitals, density = row["orbitals"], row["density"]
    ranges = {
        "entropy": (0, orbitals * math.log(4) if row["T"] else _degenerate_entropy(row)),
        "double_occupancy": (max(density - orbitals, 0), density / 2),
        "spin_squared": (0, orbitals / 2 * (orbitals / 2 + 1)),
        "Z": (0, 1),
        "specific_heat": (0, math.inf),
    }
    if row.get("orbital_moment"):  # a crystal's ligands add to its entropy and its density
        ranges.update(entropy=(0, math.inf), double_occupancy=(0, orbitals))
    return {
        name: max(low - row[name], row[name] - high, 0)
        for name, (low, high) in ranges.items()
        if row.get(name) is not None
    }


def doubt_notice(
    rows: Iterable[Mapping[str, Any]],
    cluster: Sequence[int],
    spread: float = 1.0,
    spinors: bool = False,
) -> str | None:
    """Return the one warning for some rows, if any is in doubt.

    `spinors` says that the model has spin-orbit coupling, even if no row has a `spin_orbit`.
    """
    if not (doubted := [row for row in rows if row.get("doubt")]):
        return None
    counts = Counter(doubt for row in doubted for doubt in row["doubt"].split(", "))
    parts = [
        f"{'one result is' if counts[doubt] == 1 else f'{counts[doubt]} results are'} {words}"
        for doubt, words in _WORDS.items()
        if counts[doubt]
    ]
    return f"{'; '.join(parts)}. {_advice(doubted, cluster, spread, spinors)}"


def _advice(
    rows: Sequence[Mapping[str, Any]], cluster: Sequence[int], spread: float, spinors: bool
) -> str:
    if any(TRUNCATED in row["doubt"] for row in rows):
        return "See the columns doubt and truncation; a larger value of memory would help"
    if not (rows := [row for row in rows if row["doubt"] != UNSTABLE]):
        return "An ordered phase, or a mixture of two densities, lies lower"
    row = max(rows, key=lambda row: (row["sites"], row.get("T") or 0.0))
    if row["sites"] == 1:
        return "See the column doubt; a bath would help, with N = 2"
    sites = next_size(cluster, row["sites"])
    orbitals, phase = row["orbitals"] or 1, row.get("phase")
    is_cold = phase == "insulator" or (phase and row["T"] == 0)
    if is_cold and orbitals > 2:
        most = _ADVISED_SITES // orbitals
    else:
        T = (row.get("T") or 0.0) / spread
        spinors = spinors or abs(row.get("spin_orbit") or 0.0) > 0
        most = largest_sites(orbitals, True, T, bool(phase), spinors) // math.prod(cluster)
    # If that size is too large, a smaller step still helps, except at T = 0.
    if row.get("T"):
        sites = max(min(sites, most), row["sites"] + 1)
    if sites > most:
        return "See the columns doubt and NAME_uncertainty; no larger bath is within reach"
    return f"See the columns doubt and NAME_uncertainty; N = {sites} would help"


def _shares(columns: Mapping[str, Any], name: str, spread: float) -> Real:
    value, uncertainty = (
        np.atleast_1d(np.array(columns.get(n), float)) for n in (name, f"{name}_uncertainty")
    )
    fixed, relative = _BEARABLE[name]
    bearable = fixed * spread ** _POWER_OF_SPREAD.get(name, 0) + relative * np.abs(value) + 1e-300
    if name == "Z":  # which means something only in a metal
        uncertainty = uncertainty * (np.array(columns.get("phase")).astype(str) == "metal")
    return np.nan_to_num(uncertainty / bearable)


def _degenerate_entropy(row: Row) -> float:
    """Return the entropy of the atom's ground multiplet, which bounds that at T = 0."""
    orbitals, density = row["orbitals"], round(row["density"], 2)
    if row["U"] < 0:
        return orbitals * math.log(2)
    carriers = {min(n, 2 * orbitals - n) for n in (math.floor(density), math.ceil(density))}
    if row["J"] > 0:
        return max(math.log((k + 1) * math.comb(orbitals, k)) for k in carriers)
    return max(math.log(math.comb(2 * orbitals, k)) for k in carriers)
