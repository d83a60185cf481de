"""What a band file said beside the band itself."""

from __future__ import annotations

from typing import NamedTuple

from hpcdia.arrays import Real


class Origin(NamedTuple):
    """The defaults describe a lattice that came from no file."""

    file: str = ""
    notes: tuple[str, ...] = ()  # for the summary
    warnings: tuple[str, ...] = ()  # what was read differently than the user may expect
    fermi_filling: float | None = None  # electrons per site below the file's Fermi level
    unit_is_default: bool = False  # no unit was asked for, so U, T and μ are in the file's own
    file_unit_is_given: bool = False  # the user named the file's unit, and so knows it
    unshifted: Real | None = None  # the record's hoppings without side files, if those change them
