"""The job file: read, checked, and with every axis written out."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcdia.errors import InputError
from hpcdia.job import axes
from hpcdia.job.document import Node, dump, parse
from hpcdia.job.scan import (
    DEFAULTS,
    SCAN_THE_SPLITTING,
    SHARED,
    SYNONYMS,
    Fields,
    corners,
    read_scan,
    read_sites,
    refuse_rivals,
)
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.built_in import BUILT_IN
from hpcdia.model.cluster import check_cluster
from hpcdia.model.interaction import INTERACTIONS
from hpcdia.model.limits import caveats, check_method, check_route
from hpcdia.model.model import AXES
from hpcdia.potential.functional import METHODS
from hpcdia.readers import factory, units
from hpcdia.readers.advice import JOB
from hpcdia.readers.text import fold, read_text
from hpcdia.scans.task import Scan, Setup

MAX_BYTES = 10_000_000
MAX_SAMPLES = 20_000_000  # frequencies of all spectra, and points of all cuts

JOB_KEYS = (*SHARED, *DEFAULTS, "scans")

log = logging.getLogger(__name__)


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
    return _job(Path(path), read_text(Path(path), MAX_BYTES))


def job_from_mapping(mapping: Mapping[str, Any]) -> Job:
    """Return the job that a file in the current folder with these keys would give."""
    try:
        return _job(Path("job"), dump(mapping))
    except InputError as error:
        # The caller never saw the text, so its lines would say nothing.
        raise InputError(re.sub(r"^job(, line \d+)?: ", "", str(error))) from None


def with_lattice(job: Job, lattice: Lattice) -> Job:
    """Return the job on this lattice, in place of the one that its text names."""
    return _job(job.path, job.text, lattice)


def lattice_options(path: Path, text: str) -> dict[str, object]:
    """Return all that a job's text says about its band file, but for the file's name."""
    spec, options = _lattice_request(parse(path, text).fields("the job", JOB_KEYS, SYNONYMS))
    given = spec if isinstance(spec, dict) else {}
    return {**options, "lattice": {key: given[key] for key in given if key != "file"}}


def _job(path: Path, text: str, lattice: Lattice | None = None) -> Job:
    root = parse(path, text)
    fields = root.fields("the job", JOB_KEYS, SYNONYMS)
    if "scans" not in fields:
        raise root.error("the job needs 'scans', a list of what to compute")
    choices = {"method": METHODS, "interaction": INTERACTIONS}
    chosen = {key: fields[key].choice(key, choices[key]) for key in choices if key in fields}
    lattice = lattice or _lattice(fields, root)
    setup = Setup(lattice, cluster=_cluster(fields, lattice), **chosen)
    refuse_rivals(fields)
    if "sites" in fields:
        read_sites(fields["sites"], setup)
    scans = _scans(fields, setup)
    if node := fields.get("method"):
        with node.blamed():
            largest = max(size for scan in scans for size in scan.sites)
            check_method(setup.method, setup.lattice.orbitals, largest)
            for scan in scans:
                check_route(setup.method, next(corners(scan, setup)))
    if setup.lattice.name not in BUILT_IN:
        log.info("%s", setup.lattice.summary())
    _warn(scans, setup.lattice)
    keys = {fold(key.text or "") for scan in _listed(fields) for key, _ in scan.own_pairs()}
    has_order = "order" in {*fields, *keys}
    left_out = (
        caveat
        for scan in scans
        for model in corners(scan, setup)
        for caveat in caveats(model, scan.order if has_order else None)
    )
    for caveat in dict.fromkeys(left_out):
        log.warning("%s", caveat)
    physics = {"lattice": setup.lattice.fingerprint(), "method": setup.method}
    # Keys at their defaults are left out, so that runs from before they existed resume.
    if setup.interaction != Setup.interaction:
        physics["interaction"] = setup.interaction
    if setup.cluster:
        physics["cluster"] = ",".join(map(str, setup.cluster))
    if "unit" in fields:
        physics["unit"] = str(setup.lattice.unit)
    return Job(path, text, setup, scans, physics)


def _lattice(job: Fields, root: Node) -> Lattice:
    spec, options = _lattice_request(job)
    with next((job[key] for key in ("lattice", *options) if key in job), root).blamed():
        return factory.make_lattice(spec, relative_to=root.path.parent, syntax=JOB, **options)


def _lattice_request(job: Fields) -> tuple[object, dict[str, Any]]:
    options: dict[str, Any] = {}
    if node := job.get("orbitals"):
        options["orbitals"] = _lattice_option("orbitals", node)
    if node := job.get("crystal_field"):
        if node.pairs or any(item.items for item in node.items or ()):
            raise node.error(f"crystal_field is one energy for each orbital; {SCAN_THE_SPLITTING}")
        options["crystal_field"] = _numbers(node, "crystal_field")
    if node := job.get("unit"):
        options["unit"] = node.scalar("unit")
    if node := job.get("double_counting"):
        options["double_counting"] = _double_counting(node)
    return _lattice_spec(job["lattice"]) if "lattice" in job else "bethe", options


def _cluster(job: Fields, lattice: Lattice) -> tuple[int, ...]:
    if (node := job.get("cluster")) is None:
        return ()
    shape = [item.whole_number("cluster") for item in node.items or (node,)]
    with node.blamed():
        return check_cluster(shape, lattice)


def _double_counting(node: Node) -> object:
    if node.pairs is None:
        return node.scalar("double_counting")
    fields = node.fields("double_counting", ("formula", "occupation"))
    return {key: value.scalar(key) for key, value in fields.items()}


def _lattice_spec(node: Node) -> object:
    if node.items and all(item.items for item in node.items):
        return [_numbers(column, "lattice") for column in node.items]
    if node.pairs is None:
        return node.scalar("lattice")
    fields = node.fields("lattice", factory.OPTIONS, factory.SYNONYMS)
    return {key: _lattice_option(key, value) for key, value in fields.items()}


def _lattice_option(key: str, node: Node) -> object:
    if key == "window":
        return axes.read_interval(node, key) if node.pairs else _numbers(node, key)
    if key == "atoms" and node.items and all(atom.items for atom in node.items):
        return [[item.scalar(key) for item in atom.items or ()] for atom in node.items]
    if key in ("t", "t_prime", "ordering_vector", "moments"):
        return _numbers(node, key) if node.items else node.number(key)
    return [item.scalar(key) for item in node.items] if node.items else node.scalar(key)


def _numbers(node: Node, name: str) -> list[float]:
    """Unlike an axis, such a list may repeat a value."""
    axes.refuse_decimal_commas(node.items or (), name, may_repeat=True)
    return [item.number(name) for item in node.items or (node,)]


def _listed(job: Fields) -> tuple[Node, ...]:
    return job["scans"].items or (job["scans"],)


def _scans(job: Fields, setup: Setup) -> tuple[Scan, ...]:
    listing = job["scans"]
    if not (listing.items or listing.pairs):
        raise listing.error("scans must list at least one scan, such as '- kind: grid'")
    scans = []
    points = samples = 0
    for node in _listed(job):
        scan = read_scan(node, job, setup)
        count = math.prod(len(getattr(scan, key)) or 1 for key in ("sites", *AXES))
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
    if "tolerance" in job and all(scan.tolerance is None for scan in scans):
        raise job["tolerance"].error("tolerance goes with 'sites: auto'")
    return tuple(scans)


def _warn(scans: Sequence[Scan], lattice: Lattice) -> None:
    """A scan may sweep μ from an empty band to a full one, so only its middle is judged."""
    U, T = [U for scan in scans for U in scan.U], [T for scan in scans for T in scan.T]
    mu = [(min(scan.mu) + max(scan.mu)) / 2 for scan in scans if scan.mu]
    for message in units.warnings_for(lattice, U=U, T=T, mu=mu, syntax=JOB):
        log.warning("%s", message)
    if lattice.in_blocks:
        from hpcdia.systems.double_counting import scan_warnings

        for message in scan_warnings(lattice, *(_is_scanned(scans, x) for x in ("mu", "density"))):
            log.warning("%s", message)


def _is_scanned(scans: Sequence[Scan], axis: str) -> bool:
    """A `boundaries` scan that lists U runs along μ."""
    along_mu = any(scan.kind == "boundaries" and scan.U for scan in scans)
    values = {value for scan in scans for value in getattr(scan, axis)}
    return len(values) > 1 or (axis == "mu" and along_mu)
