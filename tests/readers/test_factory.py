"""Several orbitals from built-in bands, and what is wrong with a request for them."""

import pytest

from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice


def test_each_orbital_has_its_hopping_and_its_level():
    spec = {"name": "bethe", "t": [0.3, "1.2"], "t_prime": [0.4, 0.5]}
    lattice = make_lattice(spec, orbitals=2, crystal_field=[0, 0.3])
    assert lattice.spreads == pytest.approx([0.5, 1.3])
    assert lattice.centre + lattice.levels == pytest.approx([0, 0.3])


def test_copies_are_equivalent_and_defaults_change_nothing():
    assert make_lattice("square", orbitals=3).classes == (0, 0, 0)
    same = make_lattice({"name": "square", "t": [1]}, orbitals=1, crystal_field=[0])
    assert same.fingerprint() == make_lattice("square").fingerprint()


@pytest.mark.parametrize(
    ("spec", "model", "cause"),
    [
        ("bethe", {"orbitals": 6}, "1 to 5 orbitals"),
        ("bethe", {"orbitals": 1.5}, "1 to 5 orbitals"),
        ("bethe", {"orbitals": [1, 2]}, "picks Wannier functions from a file"),
        ("bethe", {"orbitals": 2, "crystal_field": [1]}, "one finite energy for each orbital"),
        ({"name": "bethe", "t": [1, 2]}, {"orbitals": 3}, "the lattice has 2 orbitals"),
        ({"name": "bethe", "t": [1, 2, 3, 4, 5, 6]}, {}, "1 to 5 orbitals"),
        ({"name": "bethe", "t": []}, {}, "empty list"),
        ({"name": "bethe", "t": [1, 0]}, {}, "t = 0 must be between"),
        ({"name": "square", "t": [1, 2, 3], "t_prime": [0, 1]}, {}, "one for each orbital"),
        ({"file": "a", "orbitals": [0, 1]}, {}, "numbered from 1"),
        ({"file": "a", "orbitals": [1, 1]}, {}, "different Wannier functions"),
        ({"file": "a", "orbitals": [1]}, {"orbitals": [2]}, "given twice"),
        ({"file": "a", "ordering_vector": 0.5}, {}, "reduced coordinates"),
        ("DOSCAR", {}, "DOSCAR: cannot be read"),
    ],
)
def test_a_bad_request_is_refused(spec, model, cause):
    with pytest.raises(InputError, match=cause):
        make_lattice(spec, **model)
