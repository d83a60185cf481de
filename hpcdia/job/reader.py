"""The job file: read, checked, and with every axis written out."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcdia import options
from hpcdia.errors import InputError
from hpcdia.job import axes
from hpcdia.job.document import Node, dump, parse
from hpcdia.job.scan import (
    DEFAULTS,
    SHARED,
    SYNONYMS,
    Fields,
    corners,
    read_scan,
    read_sites,
    refuse_rivals,
)
from hpcdia.job.values import read_values
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.built_in import BUILT_IN
from hpcdia.lattice.harmonics import DEFAULT_NAMES
from hpcdia.model.cluster import check_cluster
from hpcdia.model.interaction import SLATER_FORMS
from hpcdia.model.limits import caveats, check_route
from hpcdia.model.model import AXES
from hpcdia.model.sizes import check_method
from hpcdia.readers import factory, units
from hpcdia.readers.advice import JOB
from hpcdia.readers.text import fold, read_text
from hpcdia.scans.task import Scan, Setup
from hpcdia.spectral.velocity import transport_warnings
from hpcdia.systems.double_counting import scan_warnings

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
        # Drop the line number: it refers to a text that the caller never saw.
        raise InputError(re.sub(r"^job(, line \d+)?: ", "", str(error))) from None


def with_lattice(job: Job, lattice: Lattice) -> Job:
    """Return the job on this lattice, in place of the one that its text names."""
    return _job(job.path, job.text, lattice)


def lattice_options(path: Path, text: str) -> dict[str, object]:
    """Return all that a job's text says about its band file, but for the file's name."""
    given = read_values(parse(path, text).fields("the job", JOB_KEYS, SYNONYMS), options.LATTICE)
    spec = given["lattice"] if isinstance(given.get("lattice"), dict) else {}
    return {**given, "lattice": {key: value for key, value in spec.items() if key != "file"}}


def _job(path: Path, text: str, lattice: Lattice | None = None) -> Job:
    root = parse(path, text)
    fields = root.fields("the job", JOB_KEYS, SYNONYMS)
    if "scans" not in fields:
        raise root.error("the job needs 'scans', a list of what to compute")
    chosen = read_values(fields, options.SETUP)
    lattice = lattice or _lattice(fields, root)
    if "cluster" in chosen:
        with fields["cluster"].blamed():
            chosen["cluster"] = check_cluster(chosen["cluster"], lattice)
    setup = Setup(lattice, **chosen)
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
    for name, value in chosen.items():
        if value != getattr(Setup, name):
            physics[name] = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
    names = setup.lattice.orbital_names
    if setup.interaction in SLATER_FORMS and names not in ((), DEFAULT_NAMES.get(len(names))):
        physics["orbital_names"] = ",".join(names)
    if "unit" in fields:
        physics["unit"] = str(setup.lattice.unit)
    if any(scan.transport or scan.kind == "optics" for scan in scans):
        for message in transport_warnings(setup.lattice):
            log.warning("%s", message)
    elif "scattering" in fields:
        raise fields["scattering"].error("scattering goes with 'transport: true'")
    return Job(path, text, setup, scans, physics)


def _lattice(job: Fields, root: Node) -> Lattice:
    given = read_values(job, options.LATTICE)
    with next((job[key] for key in given), root).blamed():
        spec = given.pop("lattice", "bethe")
        return factory.make_lattice(spec, relative_to=root.path.parent, syntax=JOB, **given)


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
    """Warn of likely mistakes. A scan may sweep μ over the whole band, so check its middle."""
    U, T = [U for scan in scans for U in scan.U], [T for scan in scans for T in scan.T]
    mu = [(min(scan.mu) + max(scan.mu)) / 2 for scan in scans if scan.mu]
    for message in units.warnings_for(lattice, U=U, T=T, mu=mu, syntax=JOB):
        log.warning("%s", message)
    for message in scan_warnings(lattice, *(_is_scanned(scans, x) for x in ("mu", "density"))):
        log.warning("%s", message)


def _is_scanned(scans: Sequence[Scan], axis: str) -> bool:
    """A `boundaries` scan that lists U runs along μ."""
    along_mu = any(scan.kind == "boundaries" and scan.U for scan in scans)
    values = {value for scan in scans for value in getattr(scan, axis)}
    return len(values) > 1 or (axis == "mu" and along_mu)
