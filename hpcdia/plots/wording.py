"""The words on a figure: titles, the labels of axes, and the values that stay fixed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpcdia.arrays import Index
from hpcdia.model.model import ANY, PARAMAGNET
from hpcdia.model.order import ALL
from hpcdia.readers.units import KELVIN, UNITS
from hpcdia.scans.tables import TABLES
from hpcdia.scans.task import AUTO

_SYMBOLS = {
    "sites": "N",
    "U": "U",
    "T": "T",
    "mu": r"\mu",
    "density": "n",
    "field": "h",
    "J": "J",
    "J_over_U": "J/U",
    "U_prime": "U'",
    "t_prime": "t'",
    "orbital_splitting": r"\Delta",
    "spin_orbit": r"\lambda",
    "U_neighbour": "W",
    "omega": r"\Omega",
    "frequency": r"\omega",
    "Uc1": "U_{c1}",
    "Uc": "U_c",
    "Uc2": "U_{c2}",
    "mu_c1": r"\mu_{c1}",
    "mu_c": r"\mu_c",
    "mu_c2": r"\mu_{c2}",
    "T_N": "T_N",
    "Tc": "T_c",
    "T_order": r"T_\mathrm{order}",
    "U_critical": "U(T_c)",
    "mu_critical": r"\mu(T_c)",
}
_NAMES = {
    "density": "density $n$",
    "orbital_splitting": r"orbital splitting $\Delta$",
    "spin_orbit": r"spin-orbit coupling $\lambda$",
    "angular_momentum": r"orbital moment $\langle L_z \rangle$",
    "double_occupancy": r"double occupancy $\langle n_\uparrow n_\downarrow \rangle$",
    "Z": "quasiparticle weight $Z$",
    "orbital_Z": "quasiparticle weight $Z_m$",
    "orbital_density": "density $n_m$",
    "magnetisation": "magnetisation $m$",
    "staggered_magnetisation": "staggered magnetisation $m_s$",
    "pair_amplitude": "pair amplitude",
    "charge_order": r"charge order $|n_A - n_B|/2$",
    "orbital_order": "orbital order",
    "spin_correlation": r"$\langle S_i \cdot S_j \rangle$",
    "spin_squared": r"$\langle S^2 \rangle$",
    "entropy": "entropy $S$",
    "energy": "energy $E$",
    "specific_heat": "specific heat $C$",
    "compressibility": r"compressibility $\partial n / \partial \mu$",
    "spin_susceptibility": r"spin susceptibility $\chi$",
    "charge_gap": "charge gap",
    "conductivity": r"conductivity $\sigma_{xx}$",
    "optical_conductivity": r"$\sigma_{xx}(\Omega)$",
    "resistivity": r"resistivity $\rho_{xx}$",
    "seebeck": "Seebeck coefficient $S_{xx}$",
    "thermal_conductivity": r"thermal conductivity $\kappa_{xx}$",
}
_UNITS = {
    **{column.name: column.unit for table in TABLES.values() for column in table},
    "sites": "1",
    **dict.fromkeys(("T_N", "T_order", "Tc", "U_critical", "mu_critical"), "energy"),
}
# In laboratory units, and in those of a model.
_TRANSPORT_UNITS = {
    **dict.fromkeys(("conductivity", "optical_conductivity"), ("S/cm", r"$e^2/\hbar$")),
    "resistivity": (r"$\mu\Omega$ cm", r"$\hbar/e^2$"),
    "seebeck": (r"$\mu$V/K", "$k_B/e$"),
    "thermal_conductivity": ("W/m K", r"$k_B/\hbar$ $\times$ energy"),
}
_ROUNDING = 1e-9  # a computed value below this is zero
_LONGEST_LINE = 66  # letters of a title


def of_orbitals(lattice: Mapping[str, Any], key: str) -> list[Any]:
    """Return a value from a lattice's record: once, or for each orbital if they differ."""
    names = [key, *(f"orbital_{m + 1}_{key}" for m in range(int(lattice.get("orbitals", 1))))]
    values = [lattice[name] for name in names if name in lattice]
    return values[:1] if len(set(values)) == 1 else values


def plain(text: str) -> str:
    """Protect a user's text: matplotlib reads $…$ as a formula, and hides a label after _."""
    text = " ".join(text.split()).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def symbol(column: str) -> str:
    return f"${_SYMBOLS[column]}$" if column in _SYMBOLS else column.replace("_", " ")


def size_label(sites: int) -> str:
    return "$N$ auto" if sites == AUTO else f"$N$ = {sites}"


def _number(value: Any) -> str:
    """Show all digits of what a user may have typed, and four of what was computed."""
    texts = (
        f"{x:g}" if float(f"{x:g}") == x else f"{x if abs(x) > _ROUNDING else 0:.4g}"
        for x in np.atleast_1d(value)
    )
    text = ", ".join(texts).replace("-", "−")
    return f"({text})" if np.size(value) > 1 else text


def _function_names(lattice: Mapping[str, Any], atoms: Index) -> list[str]:
    """Return the name of each function, or none if no names were given or read."""
    given, read = (lattice.get(key, "") for key in ("orbital_names", "function_names"))
    if not (given or read):
        return []
    names = read.split(",") if read else [f"orbital {m}" for m in range(len(atoms))]
    for atom in set(atoms.tolist()) - {0} if given else ():
        if len(members := np.flatnonzero(atoms == atom)) == len(given.split(",")):
            for member, name in zip(members, given.split(",")):
                element = names[member].rpartition(" ")[0] if read else ""
                prefix = element or f"atom {atom}" * int(atoms.max() > 1)
                names[member] = f"{prefix} {name}".strip()
    return [plain(name.replace("2-y2", "²−y²").replace("z2", "z²")) for name in names]


class Wording:
    """Names the lattice and its unit of energy, from the record in a result file."""

    def __init__(self, lattice: Mapping[str, Any]) -> None:
        self.orbitals = int(lattice.get("orbitals", 1))
        self.functions = int(lattice.get("functions", self.orbitals))
        self._unit = lattice.get("unit")
        self.kelvin = KELVIN / UNITS.get(self._unit or "", np.nan)  # in the unit of energy
        self._in_laboratory = bool(self._unit) and any(key.endswith("cell") for key in lattice)
        self._atoms = np.asarray(lattice.get("atoms", np.ones(self.functions)), int)
        self._names = _function_names(lattice, self._atoms)
        self.has_names = bool(self._names)
        t, source = (of_orbitals(lattice, key) for key in ("t", "source"))
        in_hoppings = t == [1]
        self._in_hoppings = in_hoppings and not self._unit
        name = str(lattice["name"])
        parts = [plain(", ".join(map(str, source))) or f"{name} lattice"]
        if t:
            parts[0] = "Chain" if name == "chain" else parts[0].capitalize()
        if self.orbitals > 1:
            parts.append(f"{self.orbitals} orbitals")
        if t and not in_hoppings:
            parts.append(f"$t$ = {_number(t)}")
        if "cluster" in lattice:
            parts.append(f"cluster {lattice['cluster']}")
        if "crystal_field" in lattice:
            parts.append(f"crystal field {_number(lattice['crystal_field'])}")
        self._band = ", ".join(parts)

    def energy(self, label: str) -> str:
        """Return the label of an axis of energies."""
        if self._unit:
            return f"{label} ({self._unit})"
        return f"{label} / $t$" if self._in_hoppings else label

    def per_energy(self, label: str) -> str:
        if self._unit:
            return f"{label} (1/{self._unit})"
        return rf"{label} $\times\ t$" if self._in_hoppings else label

    def label(self, column: str) -> str:
        """Return the label of an axis for a column of a result table."""
        label = _NAMES.get(column) or symbol(column)
        if column in _TRANSPORT_UNITS:
            return f"{label} ({_TRANSPORT_UNITS[column][not self._in_laboratory]})"
        if _UNITS.get(column) == "1/energy":
            return self.per_energy(label)
        return self.energy(label) if _UNITS.get(column) == "energy" else label

    def equations(self, values: Mapping[str, Any]) -> str:
        """Return "N = 6, U = 5" as mathtext, for the values that are given."""
        return ", ".join(self._equation(name, v) for name, v in values.items() if v is not None)

    def kelvins(self, T: Any) -> Any:
        """Return temperatures in kelvin if they were typed so, which their few digits show."""
        if not self._unit or all(float(f"{x:.7g}") == x for x in np.ravel(T)):
            return None
        kelvins = np.divide(T, self.kelvin)
        rounded = np.reshape([float(f"{x:.6g}") for x in np.ravel(kelvins)], np.shape(T))
        return rounded if np.allclose(kelvins, rounded, rtol=1e-10, atol=0) else None

    def orbital_names(self, orbitals: Sequence[int]) -> str:
        if self._names:
            return ", ".join(self._names[m] for m in orbitals)
        return f"orbital{'s' * (len(orbitals) > 1)} {', '.join(map(str, orbitals))}"

    def shells(self, orbitals: Sequence[int]) -> dict[str, list[int]]:
        """Group a list of functions, by index: a crystal's by atom, or else each by itself."""
        atoms = [self._atoms[m] if m < len(self._atoms) else 1 for m in orbitals]
        names = [f"atom {atom}" if atom else "ligands" for atom in atoms]
        if len(set(atoms)) == 1:
            names = [self.orbital_names([m]) for m in orbitals]
        elif self._names and len(set(atoms) - {0}) == 1:
            names = [self._names[m] if atom else "ligands" for m, atom in zip(orbitals, atoms)]
        order = dict.fromkeys(names if self._names else sorted(names))
        return {name: [i for i, n in enumerate(names) if n == name] for name in order}

    def _equation(self, name: str, value: Any) -> str:
        if isinstance(value, str):
            return "any order" if value in (ANY, ALL) or "," in value else value
        if name == "sites":
            return size_label(value)
        if name == "T" and (kelvins := self.kelvins(value)) is not None:
            return f"$T$ = {kelvins:g} K"
        return f"{symbol(name)} = {_number(value)}"

    def title(self, fixed: Mapping[str, Any], *remarks: str) -> str:
        """Name the band and the values that stay fixed, except those at their defaults."""
        usual = {"density": self.functions, "field": 0, "t_prime": 0, "order": PARAMAGNET}
        usual.update(orbital_splitting=0, spin_orbit=0, U_neighbour=0)
        if self.orbitals == 1:
            usual["J"] = 0
        fixed = {"t_prime": None, **fixed}  # it belongs beside the band
        notable = {name: value for name, value in fixed.items() if value != usual.get(name)}
        lines = [", ".join(filter(None, (self.equations(notable), *remarks)))]
        if _letters(lines[0]) > _LONGEST_LINE:
            lines = [self.equations(notable), ", ".join(filter(None, remarks))]
        joint = "\n" if len(self._band) + sum(map(_letters, lines)) > 62 else ", "
        return joint.join(filter(None, (self._band, *lines)))


def _letters(text: str) -> int:
    return len(text) - text.count("$")
