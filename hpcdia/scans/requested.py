"""The columns that repeat what a target asked for, to the last digit, in each of its rows."""

from __future__ import annotations

from hpcdia.scans.task import Row, Rows, Target


def requested_columns(target: Target, orbitals: int) -> Row:
    along_mu = target.options[:1] == ("mu",) or (
        target.kind == "boundaries" and target.U is not None
    )
    density = None if along_mu or target.mu is not None else float(target.density or orbitals)
    return {
        "requested_density": density,
        "J_over_U": target.J_over_U,
        "orbital_splitting": target.orbital_splitting,
        "U_neighbour": target.U_neighbour,
        **({} if target.options[:1] == ("spin_orbit",) else {"spin_orbit": target.spin_orbit}),
    }


def add_requested(finished: dict[Target, Rows], orbitals: int) -> None:
    for target, tables in finished.items():
        columns = requested_columns(target, orbitals)
        for rows in tables.values():
            for row in rows:
                row.update(columns)
