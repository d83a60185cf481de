"""What a scan adds to its finished rows from the smooth Σ: spectra, transport and optics.

It starts from the row alone, and so gives the same as `row.solution()` does later.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.order import KNOWN
from hpcdia.phases.labels import INSULATOR
from hpcdia.scans.doubt import QUALITATIVE
from hpcdia.scans.rows import model_of_row, reference_from_row
from hpcdia.scans.spectrum import rows_of
from hpcdia.scans.tables import CONVERGED, TABLES
from hpcdia.scans.task import Row, Rows, Scan, Setup, Target
from hpcdia.scans.uncertainty import rounded
from hpcdia.spectral.continued import LARGEST_MISFIT, Continued

if TYPE_CHECKING:
    from hpcdia.spectral.transport import Transport

_PHOTONS = 80  # by default
_LEFT_OUT = 0.02  # of the height of A, at each end of the spectrum that they span


def transport_field(scan: Scan, setup: Setup) -> tuple[float | str, ...]:
    """Return `Target.transport`. Another cell makes other targets, which are computed anew."""
    if not (scan.transport or scan.kind == "optics"):
        return ()
    return scan.scattering, setup.lattice.geometry_fingerprint()


def is_gapped(row: Mapping[str, Any]) -> bool:
    """Tell whether a row of `points` is an insulator or a superconductor."""
    return bool((row["phase"] or row["branch"]) == INSULATOR or row["pair_amplitude"])


def add_real_axis(target: Target, tables: Rows, setup: Setup) -> None:
    for row in tables.get("points", ()) if target.smooth or target.transport else ():
        if row["status"] != CONVERGED:
            continue
        model = model_of_row(row, setup.lattice, setup.interaction)
        reference = reference_from_row(row, model)
        functions = Continued(model.lattice, reference, row["T"], is_gapped(row))
        row["smooth_misfit"] = rounded(functions.sigma.misfit)
        if row["smooth_misfit"] > LARGEST_MISFIT and QUALITATIVE not in (row["doubt"] or ""):
            row["doubt"] = ", ".join(filter(None, (QUALITATIVE, row["doubt"])))
        shared = (column.name for column in TABLES["optics"])
        place = {name: row[name] for name in shared if name in row}
        if target.smooth:
            polarised = bool(row["field"] or KNOWN[row["order"]].polarised)
            spectra = rows_of(target, functions, place, polarised, functions.variants())["spectra"]
            tables.setdefault("spectra", []).extend(spectra)
        if target.transport:
            tables.setdefault("optics", []).extend(_add_transport(target, row, place, functions))


def _add_transport(target: Target, row: Row, place: Row, functions: Continued) -> list[Row]:
    """Complete a row of `points`, and return those of `optics`."""
    from hpcdia.spectral.transport import DIRECT

    scattering = row["scattering"] = float(target.transport[0])
    if functions.sigma.is_static and not scattering:
        return []  # as at U = 0, where a scan may well start
    photons = np.array(target.options[1:] if target.kind == "optics" else (), float)
    if target.kind == "optics" and not len(photons):
        photons = default_photons(functions)
    result = functions.transport(photons, scattering)
    for name in DIRECT:
        value, error = (getattr(result, key)[0, 0] for key in (name, f"{name}_uncertainty"))
        row.update(_with_uncertainty(name, value, error))
    return [{**place, **optical} for optical in optics_rows(result, scattering)]


def optics_rows(result: Transport, scattering: float) -> list[Row]:
    """Return the columns of `optics` that do not name the solution."""
    values = result.optical_conductivity, result.optical_conductivity_uncertainty
    return [
        {
            "frequency": photon,
            "scattering": scattering,
            **_with_uncertainty("optical_conductivity", tensor[0, 0], error[0, 0]),
            "tensor": tensor.ravel().tolist() if np.isfinite(tensor).all() else None,
        }
        for photon, tensor, error in zip(result.frequency.tolist(), *values)
    ]


def default_photons(functions: Continued, highest: float | None = None) -> Real:
    """They span the spectrum, and crowd toward zero, where the Drude peak lies."""
    highest = highest or float(np.ptp(functions.filled_range(_LEFT_OUT)))
    return highest * np.linspace(0, 1, _PHOTONS + 1)[1:] ** 2


def _with_uncertainty(name: str, value: float, error: float) -> Row:
    if not math.isfinite(value):
        return {}
    return {
        name: float(value),
        f"{name}_uncertainty": rounded(error) if math.isfinite(error) else None,
    }
