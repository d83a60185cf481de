"""One entry of a job's `scans`: its keys, the defaults that it inherits, and its checks."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from itertools import product
from typing import Any

from hpcdia import options
from hpcdia.job import axes
from hpcdia.job.document import Node
from hpcdia.job.values import SCAN_THE_SPLITTING, read_values
from hpcdia.lattice.base import Lattice
from hpcdia.model import limits
from hpcdia.model.cluster import has_mott_transition
from hpcdia.model.model import ANTIFERROMAGNET, ANY, AXES, ORDERS, PARAMAGNET, Model
from hpcdia.model.order import ALL, orders_in, usual_spelling
from hpcdia.model.sizes import check_lines, check_memory, check_orbital_sites, check_sites
from hpcdia.readers.text import choose, fold, to_number
from hpcdia.scans.effort import needs_exact
from hpcdia.scans.task import AUTO, Scan, Setup

Fields = dict[str, Node]

_INHERITED = (*options.SOLUTION, *options.MODEL, *options.TRANSPORT, options.MEMORY)
_IN_A_SCAN = (*options.POINT, *_INHERITED, *options.SCAN)
SHARED = tuple(option.name for option in (*options.LATTICE, *options.SETUP))  # by all scans
DEFAULTS = tuple(option.name for option in _INHERITED)  # may also stand at the top of the job
SCAN_KEYS = {
    kind: ("kind", *(key.name for key in _IN_A_SCAN if key.scans is None or kind in key.scans))
    for kind in (
        "grid",
        "isotherm",
        "boundaries",
        "neel",
        "ordering",
        "spectrum",
        "optics",
        "landscape",
    )
}
SYNONYMS = {synonym: option.name for option in _IN_A_SCAN for synonym in option.synonyms}
_ISOTHERM_AXES = ("U", "mu", "field", "spin_orbit")
_FIXED_ORDER = {"boundaries": PARAMAGNET, "neel": ANTIFERROMAGNET}

log = logging.getLogger(__name__)


def read_scan(node: Node, job: Fields, setup: Setup) -> Scan:
    """Return a scan, with the defaults at the top of the `job` filled in."""
    _refuse_shared_keys(node)
    kind, lattice = _kind(node), setup.lattice
    in_scan = node.fields(f"the {kind} scan", SCAN_KEYS[kind], SYNONYMS)
    refuse_rivals(in_scan)
    fields = {**_inherited(kind, in_scan, job), **in_scan}
    _require_axes(node, kind, fields)
    along = _along(fields) if kind == "isotherm" else None
    values: dict[str, Any] = {"T": ()}
    for key in (*AXES, "beta"):
        if key in fields:
            name = "T" if key == "beta" else key
            values[name] = _axis(fields[key], key, along, lattice)
            _check_axis(fields[key], name, values[name], lattice)
    sites, sizes = _sizes(in_scan, fields, setup)
    scan = Scan(
        kind,
        sites,
        along=along or Scan.along,
        order=_order(kind, in_scan, job),
        tolerance=_tolerance(sites, in_scan, job),
        orbital_sites=sizes,
        **values,
        **_settings(fields),
    )
    if kind == "boundaries":
        _check_boundaries(scan, fields, lattice)
        if not has_mott_transition(setup.cluster, bath=1 not in sites):
            raise node.error(
                "of the clusters, only the plaquette with a bath has a Mott transition: the chain, "
                "and a cluster with sites 1, are insulators at any U"
            )
    if along == "spin_orbit" and min(scan.spin_orbit) * max(scan.spin_orbit) <= 0:
        raise fields[along].error(
            "at spin_orbit = 0 the baths have more symmetry, so an isotherm cannot reach that "
            "value: begin beside it, such as at 0.01"
        )
    _check_transport(scan, in_scan, fields, node, setup)
    for model in corners(scan, setup):
        with fields.get("order", node).blamed():
            limits.check_order(model)
        with node.blamed():
            for size in {min(sites), max(sites)}:
                limits.check_model(model, size or 2, exact=needs_exact(kind, scan.responses))
            if kind == "boundaries":
                check_lines(model, max(sites) or 2)
    return scan


def read_sites(node: Node, setup: Setup) -> tuple[int, ...]:
    if fold(node.text or "") == "auto":
        return (AUTO,)
    sizes = [int(size) if size.is_integer() else size for size in axes.read_axis(node, "sites")]
    with node.blamed():
        for size in sizes:
            check_sites(size, setup.lattice.orbitals, setup.cluster)
    return tuple(map(int, sizes))


def _sizes(in_scan: Fields, fields: Fields, setup: Setup) -> tuple[tuple[int, ...], ...]:
    """Return `sites` and `orbital_sites`. The latter wins, unless only the former is the scan's."""
    if "orbital_sites" not in fields or ("sites" in in_scan and "orbital_sites" not in in_scan):
        return read_sites(fields["sites"], setup), ()
    node = fields["orbital_sites"]
    given = [item.whole_number("orbital_sites") for item in node.items or (node,)]
    with node.blamed():
        sizes = check_orbital_sites(given, setup.lattice.orbitals, setup.cluster)
    return (max(sizes),), sizes if len(set(sizes)) > 1 else ()


def refuse_rivals(fields: Fields) -> None:
    """Refuse two keys that exclude each other, such as mu and density."""
    for key, other in (*limits.EXCLUSIVE, ("T", "beta")):
        if key in fields and other in fields:
            later = max(fields[key], fields[other], key=lambda node: node.line)
            raise later.error(f"give {key} or {other}, not both")


def corners(scan: Scan, setup: Setup) -> Iterator[Model]:
    """Yield the models at the ends of a scan's axes. If these are within the limits, all are."""
    given = {name: values for name in AXES if (values := getattr(scan, name))}
    ends = {"U": [0.0], "T": [0.0], **{n: sorted({min(v), max(v)}) for n, v in given.items()}}
    for t_prime in ends.pop("t_prime", [None]):
        shifted = setup.lattice if t_prime is None else setup.lattice.with_t_prime(t_prime)
        for numbers in product(*ends.values()):
            model = setup.model(base_lattice=shifted, order=scan.order, **dict(zip(ends, numbers)))
            model = model.but(orbital_sites=scan.orbital_sites)
            yield limits.with_allowed_orders(model)


def _refuse_shared_keys(node: Node) -> None:
    """Refuse them by name. The hint for an unknown key would offer field for crystal_field."""
    for key, _ in node.own_pairs():
        if (name := fold(key.text or "")) in SHARED:
            advice = f"; {SCAN_THE_SPLITTING}" if name == "crystal_field" else ""
            raise key.error(f"{name} holds for all scans: put it at the top of the job{advice}")


def _kind(node: Node) -> str:
    for key, value in node.own_pairs():
        if fold(key.text or "") == "kind":
            text = value.scalar("kind")
            return "neel" if fold(text) == "néel" else value.choice("kind", SCAN_KEYS)
    # If 'kind' is misspelt, report the misspelling.
    every_key = dict.fromkeys(key for keys in SCAN_KEYS.values() for key in keys)
    node.fields("a scan", every_key, SYNONYMS)
    raise node.error(f"a scan needs 'kind' (one of: {', '.join(SCAN_KEYS)})")


def _inherited(kind: str, in_scan: Fields, job: Fields) -> Fields:
    replaced = {key for pair in limits.EXCLUSIVE if set(pair) & set(in_scan) for key in pair}
    if kind == "boundaries" and "U" in in_scan:
        replaced.update(("mu", "density"))
    keys = (key for key in DEFAULTS if key in SCAN_KEYS[kind] and key not in replaced)
    return {key: job[key] for key in keys if key in job}


def _require_axes(node: Node, kind: str, fields: Fields) -> None:
    if "sites" not in fields and "orbital_sites" not in fields:
        raise node.error("'sites' is missing: give it at the top of the job, or in this scan")
    if "T" in SCAN_KEYS[kind] and "T" not in fields and "beta" not in fields:
        raise node.error(f"the {kind} scan needs 'T' or 'beta'")
    if kind != "boundaries" and "U" not in fields:
        raise node.error(f"the {kind} scan needs 'U'")


def _along(fields: Fields) -> str:
    intervals = [key for key in _ISOTHERM_AXES if key in fields and axes.is_interval(fields[key])]
    if len(intervals) != 1:
        raise fields["U"].error(
            "an isotherm chooses its own steps along one range: give one of U, mu, field and "
            "spin_orbit "
            "as {from: ..., to: ...}, without 'points' or 'step'"
        )
    return intervals[0]


def _axis(node: Node, key: str, along: str | None, lattice: Lattice) -> tuple[float, ...]:
    if key == "beta":
        return axes.read_temperatures_from_beta(node)
    if key == "T":
        return axes.read_temperatures(node, lattice)
    if key == "density":
        return axes.read_densities(node, lattice)
    return axes.read_interval(node, key) if key == along else axes.read_axis(node, key)


def _check_axis(node: Node, name: str, values: tuple[float, ...], lattice: Lattice) -> None:
    least_positive = min((value for value in values if value > 0), default=values[0])
    for value in dict.fromkeys((min(values), least_positive, max(values))):
        items = (item for item in node.items or () if to_number(item.text or "") == value)
        with next(items, node).blamed():
            limits.check_number(name, value, lattice)


def _order(kind: str, in_scan: Fields, job: Fields) -> str:
    node = in_scan.get("order", job.get("order"))
    asked = None
    if node:
        names = []
        for item in node.items or (node,):
            with item.blamed():
                names.append(choose("order", usual_spelling(item.scalar("order")), ORDERS))
        asked = limits.check_orders(names)
    if kind == "ordering":
        if not any(order.parameter for order in orders_in(asked or PARAMAGNET)):
            cause = "an ordering scan needs 'order', such as antiferromagnet or charge"
            raise (node or in_scan["kind"]).error(cause)
        return str(asked)
    if kind not in _FIXED_ORDER:
        return asked or PARAMAGNET
    if kind == "boundaries" and asked not in (None, PARAMAGNET):
        cause = "a boundaries scan traces the Mott lines of the paramagnet"
        if "order" in in_scan:
            raise in_scan["order"].error(f"{cause}; for the ordered phase add an ordering scan")
        log.info("%s, whatever the job's order", cause)
    if kind == "neel" and asked not in (ANTIFERROMAGNET, ANY, ALL) and "order" in in_scan:
        raise in_scan["order"].error(
            "a neel scan traces the antiferromagnet: leave 'order' out, or take an ordering scan"
        )
    return _FIXED_ORDER[kind]


def _tolerance(sites: tuple[int, ...], in_scan: Fields, job: Fields) -> float | None:
    if sites != (AUTO,):
        if "tolerance" in in_scan:
            raise in_scan["tolerance"].error("tolerance goes with 'sites: auto'")
        return None
    if (node := in_scan.get("tolerance", job.get("tolerance"))) is None:
        return limits.DEFAULT_TOLERANCE
    tolerance = node.number("tolerance")
    with node.blamed():
        limits.check_tolerance(tolerance)
    return tolerance


def _check_boundaries(scan: Scan, fields: Fields, lattice: Lattice) -> None:
    if scan.U and (scan.mu or scan.density):
        raise fields["U"].error(
            "with U, a boundaries scan finds the transition along mu: give no mu or density"
        )
    if not all(float(density).is_integer() for density in scan.density):
        fillings = " or ".join(map(str, range(1, 2 * lattice.functions)))
        raise fields["density"].error(
            f"a boundaries scan needs density {fillings}, since a doped band has no Mott "
            "insulator; for the transition on doping, give U or mu in its place"
        )
    for key in ("mu", "U"):
        if key in fields and 0 in scan.T:
            raise fields[key].error(f"at a fixed {key}, a boundaries scan needs T above 0")


def _check_transport(scan: Scan, in_scan: Fields, fields: Fields, node: Node, setup: Setup) -> None:
    if not (scan.transport or scan.kind == "optics"):
        if "scattering" in in_scan:
            raise in_scan["scattering"].error("scattering goes with 'transport: true'")
        return
    from hpcdia.spectral.bubble import check_dispersion

    if scan.kind == "optics" and min(scan.omega, default=0) < 0:
        raise fields["omega"].error("omega must not be negative: it is the energy of a photon")
    for model in corners(scan, setup):
        with fields.get("transport", node).blamed():
            check_dispersion(model.lattice, any(o.staggered for o in orders_in(model.order)))


def _settings(fields: Fields) -> dict[str, Any]:
    """Return the scan's other keys: those that `read_scan` does not read itself."""
    done = (*AXES, "beta", "sites", "orbital_sites", "order", "tolerance")
    values = read_values(fields, (option for option in _IN_A_SCAN if option.name not in done))
    for name, is_valid, fault in (
        ("broadening", lambda value: value >= 0, "is negative"),
        ("scattering", lambda value: value >= 0, "is negative"),
        ("span", lambda value: 0 < value <= 10, "must be above 0 and at most 10"),
        ("points", lambda value: value >= 3, "is too few: a cut needs at least 3"),
    ):
        if name in values and not is_valid(values[name]):
            raise fields[name].error(f"{name} = {fields[name].text} {fault}")
    if "memory" in values:
        with fields["memory"].blamed():
            check_memory(values["memory"])
    return values
