"""The names of Wannier functions, from the projections of a .win."""

import numpy as np
import pytest

from hpcdia.readers.contents import NamedAtom
from hpcdia.readers.projections import projections_of, shared_d_orbitals

ATOMS = [NamedAtom(label, np.zeros(3)) for label in ("V", "O", "O")]


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (["V: dxy; dxz; dyz"], "V dxz,V dyz,V dxy"),  # Wannier90 sorts them
        (["Ang", "v : l=2, mr=1,4 : z=0,0,1"], "V dz2,V dx2-y2"),
        (["O:pz", "", "V:s"], "O pz,O pz,V s"),
        (["f=0.5,0,0:p"], "pz,px,py"),
        (["V:sp2"], "V sp2-1,V sp2-2,V sp2-3"),
        (["V:d", "random"], ""),
        (["Ti:d"], ""),
        (["V:l=2,mr=6"], ""),
        (["V:"], ""),
    ],
)
def test_names(lines, names):
    assert ",".join(name for name, _ in projections_of(lines, ATOMS)) == names


def test_only_d_orbitals_that_all_atoms_share_name_the_shell():
    names = ["V dxz", "V dyz", "V dxz", "V dxy", "O pz", "O px"]
    assert shared_d_orbitals(names, [[0, 1]]) == ("xz", "yz")
    assert shared_d_orbitals(names, [[0, 1], [2, 3]]) == ()
    assert shared_d_orbitals(names, [[4, 5]]) == ()
