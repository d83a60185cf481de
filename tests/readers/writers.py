"""Bands written as each program writes them. Energies go in as eV."""

import itertools
from pathlib import Path

import numpy as np

FILES = Path(__file__).parent / "files"
RYDBERG = 13.605693122994
HARTREE = 2 * RYDBERG


def rows(*columns):
    return "".join("".join(f"{value:22.13E}" for value in row) + "\n" for row in zip(*columns))


def integral(E, dos):
    return np.append(0, np.cumsum(np.diff(E) * (dos[1:] + dos[:-1]) / 2))


def per_cell(spins):
    """A file without spin polarisation counts both spins in its one DOS."""
    return [dos * 2 / len(spins) for dos in spins]


def plain(E, spins, fermi):
    return f"# Fermi level: {fermi} eV\nEnergy (eV)" + " DOS" * len(spins) + "\n" + rows(E, *spins)


def espresso(E, spins, fermi):
    names = "dos(E)" if len(spins) == 1 else "dosup(E)     dosdw(E)"
    header = f"#  E (eV)   {names}     Int dos(E) EFermi = {fermi:8.3f} eV\n"
    return header + rows(E, *per_cell(spins), integral(E, sum(per_cell(spins))))


def wien2k(E, spins, fermi, unit=RYDBERG):
    names = "".join(f"    {atom + 1}:total" for atom in range(len(spins)))
    header = f"#  case\n#EF= {fermi / unit:.13f}     NDOS= 1     NENRG= {E.size}\n# ENERGY{names}\n"
    return header + rows(E / unit, *(dos * unit for dos in per_cell(spins)))


def doscar(E, spins, fermi, atoms=()):
    """Each atom is a list of columns."""
    head = f"{E[-1]:16.8f}{E[0]:16.8f}{E.size:5d}{fermi:16.8f}{1:16.8f}\n"
    text = "   1   1   1   0\n  0.27E+02  0.3E-09  0.3E-09  0.3E-09  0.5E-15\n  1.0E-004\n  CAR\n"
    total = rows(E, *per_cell(spins), *(integral(E, dos) for dos in per_cell(spins)))
    return f"{text} unknown system\n{head}{total}" + "".join(head + rows(E, *a) for a in atoms)


def abinit(E, spins, fermi):
    text = f"#\n# ABINIT package : DOS file\n#\n# nsppol = {len(spins)}, nkpt = 6\n"
    text += f"# Fermi energy : {fermi / HARTREE:.13f}\n#\n"
    text += "#  energy  DOS  Integr. DOS  DOS  DOS\n#  (tsmear/2)  (tsmear*2)\n"
    for title, dos in zip(("# Spin-up DOS\n", "\n# Spin-dn DOS\n"), per_cell(spins)):
        smeared = np.convolve(dos * HARTREE, [0.25, 0.5, 0.25], "same")
        text += title * (len(spins) - 1)
        text += rows(E / HARTREE, dos * HARTREE, integral(E, dos), dos * HARTREE, smeared)
    return text


def elk(E, spins, fermi):
    blocks = zip((HARTREE, -HARTREE), per_cell(spins))
    return "".join(rows((E - fermi) / HARTREE, factor * dos) + "  \n" for factor, dos in blocks)


def openmx(E, spins, fermi):
    drawn = (sign * dos for sign, dos in zip((1, -1), per_cell(spins)))
    return rows(E - fermi, *drawn, *(integral(E, dos) for dos in per_cell(spins)))


# A file's name, and the function of (E, the DOS of each spin, the Fermi level) that writes it.
DOS_FORMATS = {
    "dos.txt": plain,
    "pwscf.dos": espresso,
    "case.dos1": wien2k,
    "case.dos1ev": lambda E, spins, fermi: wien2k(E - fermi, spins, 0, unit=1),
    "DOSCAR": doscar,
    "run_DS2_DOS": abinit,
    "TDOS.OUT": elk,
    "system.DOS.Tetrahedron": openmx,
}


def hermitian(hoppings):
    """Complete {R: H(R)} by H(−R) = H(R)†."""
    terms = {R: np.atleast_2d(H).astype(complex) for R, H in hoppings.items()}
    return {**{tuple(-r for r in R): H.conj().T for R, H in terms.items()}, **terms}


def _counts(terms):
    """Return the lines from num_wann to the degeneracies, and H(R) times its degeneracy."""
    degeneracies = [1 + sum(map(abs, R)) % 3 for R in terms]
    lines = [f"{len(next(iter(terms.values()))):12d}", f"{len(terms):12d}"]
    for start in range(0, len(terms), 15):
        lines.append("".join(f"{count:5d}" for count in degeneracies[start : start + 15]))
    return lines, {R: H * count for (R, H), count in zip(terms.items(), degeneracies)}


def _elements(H):
    for n, m in np.ndindex(H.shape):
        yield f"{m + 1:5d}{n + 1:5d}{H[m, n].real:12.6f}{H[m, n].imag:12.6f}"


def hr(terms):
    lines, weighted = _counts(terms)
    for R, H in weighted.items():
        lines += ["{:5d}{:5d}{:5d}".format(*R) + element for element in _elements(H)]
    return "\n".join([" written on  1Jan2020 at 10:00:00", *lines, ""])


def tb(terms):
    lines, weighted = _counts(terms)
    for position in ("", "  0.0" * 4):
        for R, H in weighted.items():
            lines += ["", "{:5d}{:5d}{:5d}".format(*R), *(e + position for e in _elements(H))]
    return "\n".join([" written on  1Jan2020", *rows(*3 * np.eye(3)).splitlines(), *lines, ""])


def sparse_hr(terms):
    """As converters write it: the vectors in order, real degeneracies, and no rows of zeros."""
    title, orbitals, count, *lines = hr(dict(sorted(terms.items()))).splitlines()
    start = -(-len(terms) // 15)
    weights = [" ".join(f"{float(word):.1f}" for word in line.split()) for line in lines[:start]]
    kept = [line for line in lines[start:] if any(map(float, line.split()[5:]))]
    return "\n".join([title, orbitals, count, *weights, *kept, ""])


def on_mesh(terms, points=8, steps=None):
    """Return pairs of k and H(k), along the axes that have hopping, at k = `steps`/`points`."""
    steps = np.arange(points) if steps is None else np.array(steps)
    axes = [steps / points if any(R[i] for R in terms) else [0.0] for i in range(3)]
    return [
        (k, sum(H * np.exp(2j * np.pi * np.dot(k, R)) for R, H in terms.items()))
        for k in itertools.product(*axes)
    ]


def w2dynamics(terms, zone=1.0, **spacing):
    mesh = on_mesh(terms, **spacing)
    size = len(mesh[0][1])
    blocks = (rows(*np.multiply(k, zone)[:, None]) + rows(*H.view(float).T) for k, H in mesh)
    return f"{len(mesh)} {size} {size} # k-points, Wannier functions, bands\n" + "".join(blocks)


def triqs(terms, electrons=1.0, spin_orbit=0, **spacing):
    mesh = on_mesh(terms, **spacing)
    size = len(mesh[0][1])
    header = f"{len(mesh)}\n{electrons}\n1\n1 1 2 {size}\n1\n1 1 2 {size} {spin_orbit} 0\n2 2 3\n"
    return header + "".join(rows(*H.real.T) + rows(*H.imag.T) for _, H in mesh)


HAMILTONIAN_FORMATS = {"a_hr.dat": hr, "a_tb.dat": tb, "w2.hk": w2dynamics, "triqs.hk": triqs}
