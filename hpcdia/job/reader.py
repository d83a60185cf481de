"""The job file: read, checked, and with every axis written out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcdia.job import axes
from hpcdia.job.document import Node, parse
from hpcdia.lattice.base import Lattice
from hpcdia.model.limits import check_point, check_sites
from hpcdia.readers.factory import OPTIONS, SYNONYMS, make_lattice
from hpcdia.readers.text import fold, read_text, to_number
from hpcdia.scans.task import Scan, Setup

MAX_BYTES = 10_000_000
MAX_SAMPLES = 20_000_000  # frequencies of all spectra, and points of all cuts

JOB_KEYS = ("lattice", "sites", "method", "mu", "density", "scans")
METHODS = ("matsubara", "poles")
BRANCHES = ("all", "stable", "metal", "insulator")
_COMMON = ("kind", "sites", "T", "beta", "mu", "density")
SCAN_KEYS = {
    "grid": (*_COMMON, "U"),
    "isotherm": (*_COMMON, "U"),
    "boundaries": _COMMON,
    "spectrum": (*_COMMON, "U", "branch", "omega", "broadening"),
    "landscape": (*_COMMON, "U", "branch", "span", "points"),
}

Fields = dict[str, Node]


@dataclass(frozen=True)
class Job:
    """`physics` maps each job key that would invalidate stored results to its canonical value."""

    path: Path
    text: str
    setup: Setup
    scans: tuple[Scan, ...]
    physics: dict[str, str]


def read_job(path: Path | str) -> Job:
    """Read a job file, or raise InputError with the file, the line and the cause."""
    path = Path(path)
    text = read_text(path, MAX_BYTES)
    root = parse(path, text)
    fields = root.fields("the job", JOB_KEYS)
    if "scans" not in fields:
        raise root.error("the job needs 'scans', a list of what to compute")
    method = fields["method"].choice("method", METHODS) if "method" in fields else Setup.method
    lattice = _lattice(fields["lattice"]) if "lattice" in fields else make_lattice("bethe")
    _refuse_both(fields, "mu", "density")
    if "sites" in fields:
        _sites(fields["sites"])
    physics = {"lattice": lattice.fingerprint(), "method": method}
    return Job(path, text, Setup(lattice, method), _scans(fields, lattice), physics)


def _lattice(node: Node) -> Lattice:
    spec: str | dict[str, Any]
    if node.pairs is None:
        spec = node.scalar("lattice")
    else:
        fields = node.fields("lattice", OPTIONS, SYNONYMS)
        spec = {key: _lattice_option(key, value) for key, value in fields.items()}
    with node.blamed():
        return make_lattice(spec, relative_to=node.path.parent)


def _lattice_option(key: str, node: Node) -> object:
    if key != "window":
        return node.number(key) if key in ("t", "t_prime") else node.scalar(key)
    if node.pairs is not None:
        return axes.read_interval(node, key)
    axes.refuse_decimal_commas(node.items or (), key)
    return [item.number(key) for item in node.items or (node,)]


def _scans(job: Fields, lattice: Lattice) -> tuple[Scan, ...]:
    listing = job["scans"]
    if not (listing.items or listing.pairs):
        raise listing.error("scans must list at least one scan, such as '- kind: grid'")
    scans = []
    points = samples = 0
    for node in listing.items or (listing,):
        scan = _scan(node, job, lattice)
        sizes = {key: len(getattr(scan, key)) or 1 for key in ("sites", "T", "U", "mu", "density")}
        count = math.prod(sizes.values())
        points += count
        samples += count * (scan.points if scan.kind == "landscape" else len(scan.omega))
        if points > axes.MAX_POINTS:
            raise node.error(
                f"too many points: this scan brings the job to {points:,}, "
                f"and the limit is {axes.MAX_POINTS:,}"
            )
        if samples > MAX_SAMPLES:
            raise node.error(f"too many points on spectra and cuts: the limit is {MAX_SAMPLES:,}")
        scans.append(scan)
    return tuple(scans)


def _scan(node: Node, job: Fields, lattice: Lattice) -> Scan:
    kind = _kind(node)
    fields = node.fields(f"the {kind} scan", SCAN_KEYS[kind])
    _refuse_both(fields, "mu", "density")
    _refuse_both(fields, "T", "beta")
    inherited = ("sites",) if {"mu", "density"} & set(fields) else ("sites", "mu", "density")
    fields = {**{key: job[key] for key in inherited if key in job}, **fields}
    if "sites" not in fields:
        raise node.error("'sites' is missing: give it at the top of the job, or in this scan")
    if "T" not in fields and "beta" not in fields:
        raise node.error(f"the {kind} scan needs 'T' or 'beta'")
    if "U" in SCAN_KEYS[kind] and "U" not in fields:
        raise node.error(f"the {kind} scan needs 'U'")
    along = _along(fields) if kind == "isotherm" else None
    sites = _sites(fields["sites"])
    values: dict[str, Any] = {}
    for key in ("U", "T", "beta", "mu", "density"):
        if key in fields:
            name = "T" if key == "beta" else key
            values[name] = _axis(fields[key], key, along)
            _check_axis(fields[key], name, values[name], lattice, max(sites))
    if kind == "boundaries" and set(values.get("density", ())) - {1}:
        raise fields["density"].error(
            "a boundaries scan needs density 1 or a fixed mu: a doped band has no Mott insulator"
        )
    if kind == "boundaries" and values.get("mu") and 0 in values["T"]:
        raise fields["mu"].error("at a fixed mu, a boundaries scan needs T above 0")
    return Scan(kind, sites, along=along or Scan.along, **values, **_options(fields))


def _kind(node: Node) -> str:
    for key, value in node.own_pairs():
        if fold(key.text or "") == "kind":
            return value.choice("kind", SCAN_KEYS)
    # A misspelt 'kind' is better reported as that.
    node.fields("a scan", dict.fromkeys(key for keys in SCAN_KEYS.values() for key in keys))
    raise node.error(f"a scan needs 'kind' (one of: {', '.join(SCAN_KEYS)})")


def _refuse_both(fields: Fields, one: str, other: str) -> None:
    if one in fields and other in fields:
        later = max(fields[one], fields[other], key=lambda node: node.line)
        raise later.error(f"give {one} or {other}, not both")


def _sites(node: Node) -> tuple[int, ...]:
    sizes = axes.read_axis(node, "sites")
    for size in sizes:
        with node.blamed():
            check_sites(int(size) if size.is_integer() else size)  # type: ignore[arg-type]
    return tuple(map(int, sizes))


def _along(fields: Fields) -> str:
    intervals = [key for key in ("U", "mu") if key in fields and axes.is_interval(fields[key])]
    if len(intervals) != 1:
        raise fields["U"].error(
            "an isotherm chooses its own steps along one range: give either U or mu "
            "as {from: ..., to: ...}, without 'points' or 'step'"
        )
    return intervals[0]


def _axis(node: Node, key: str, along: str | None) -> tuple[float, ...]:
    if key == "beta":
        return axes.read_temperatures_from_beta(node)
    return axes.read_interval(node, key) if key == along else axes.read_axis(node, key)


def _check_axis(
    node: Node, name: str, values: tuple[float, ...], lattice: Lattice, sites: int
) -> None:
    """The solver's limits are bounds, so the extreme values stand for all."""
    least_positive = min((value for value in values if value > 0), default=values[0])
    for value in (min(values), least_positive, max(values)):
        items = (item for item in node.items or () if to_number(item.text or "") == value)
        with next(items, node).blamed():
            check_point(lattice=lattice, sites=sites, **{"U": None, "T": None, name: value})


def _options(fields: Fields) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if node := fields.get("branch"):
        options["branch"] = node.choice("branch", BRANCHES)
    if node := fields.get("omega"):
        options["omega"] = axes.read_axis(node, "omega")
    if node := fields.get("broadening"):
        options["broadening"] = node.number("broadening")
        if options["broadening"] < 0:
            raise node.error(f"broadening = {node.text} is negative")
    if node := fields.get("span"):
        options["span"] = node.number("span")
        if not 0 < options["span"] <= 10:
            raise node.error(f"span = {node.text} must be above 0 and at most 10")
    if node := fields.get("points"):
        options["points"] = node.whole_number("points")
        if options["points"] < 3:
            raise node.error(f"points = {node.text} is too few: a cut needs at least 3")
    return options
