"""Slater's interaction: its multiplets, its parts, and the functional of a whole d shell."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import hpcdia
from hpcdia.lattice.harmonics import D_SHELL, EG, T2G, multipole_tensor, shell_rotation
from hpcdia.model.interaction import Interaction, of_atom, of_d_shell
from hpcdia.model.operators import operators_of

CUBIC = {"orbitals": 5, "interaction": "slater", "U": 4}
ATOM = {**CUBIC, "J": 0.8, "T": 0.2, "mu": 24, "eps": [], "V": []}


def tensor_of(interaction):
    return np.tensordot(interaction.strengths, interaction.operators.tensors, 1)


def test_two_electrons_have_the_terms_of_the_free_ion():
    first, second = np.triu_indices(10, 1)
    among_pairs = tensor_of(of_d_shell(D_SHELL, 8, 1, 0.625))[first, second][:, first, second]
    terms = {6.483516: 21, 7.912088: 5, 8.205128: 9, 8.715507: 9, 12: 1}  # ³F ¹D ³P ¹G ¹S
    expected = np.repeat(list(terms), list(terms.values()))
    assert np.linalg.eigvalsh(among_pairs) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("order", [2, 4])
def test_the_interaction_is_the_same_along_any_axes(order):
    turn, tensor = (
        shell_rotation(Rotation.random(random_state=order).as_matrix()),
        multipole_tensor(order),
    )
    turned = np.einsum("abcd,ai,bj,ck,dl->ijkl", tensor, *[turn] * 4, optimize=True)
    assert turned == pytest.approx(tensor, abs=1e-12)


@pytest.mark.parametrize(("names", "by_F2", "by_F4"), [(T2G, 3, 20), (EG, 4, 15)])
@pytest.mark.parametrize(("kind", "form"), [("slater", "kanamori"), ("slater-density", "density")])
def test_the_t2g_and_eg_blocks_are_kanamoris(names, by_F2, by_F4, kind, form):
    F0, F2, F4 = 5.0, 7.0, 4.2
    U, J = F0 + 4 * F2 / 49 + 36 * F4 / 441, by_F2 * F2 / 49 + by_F4 * F4 / 441
    kanamori = tensor_of(of_atom(len(names), U, U - 2 * J, J, form))
    flavours = [2 * D_SHELL.index(name) + spin for name in names for spin in (0, 1)]
    whole, part = (of_d_shell(n, F0, (F2 + F4) / 14, F4 / F2, kind) for n in (D_SHELL, names))
    assert tensor_of(whole)[np.ix_(*[flavours] * 4)] == pytest.approx(kanamori, abs=1e-12)
    assert tensor_of(part) == pytest.approx(kanamori, abs=1e-12)


def test_u_and_j_are_the_mean_repulsions():
    assert of_d_shell(D_SHELL, 8, 1, 0.625).mean_repulsions == pytest.approx((8, 7))


def test_a_shell_in_another_order_survives_packing():
    interaction = of_d_shell(("xy", "yz", "z2", "xz", "x2-y2"), 4, 0.7, 0.6)
    assert Interaction.unpack(interaction.pack(), 5) == interaction
    assert interaction.operators is operators_of(*interaction.operators.__reduce__()[1])


def test_the_functional_of_a_bare_shell_in_any_order_of_its_orbitals():
    """The values of this file are from a program that shares no code with hpcdia."""
    usual = hpcdia.functional(**ATOM, crystal_field=[1, 0, 0, 1, 0])
    names = ["dxy", "dyz", "dz2", "dxz", "dx2-y2"]
    other = hpcdia.functional(**ATOM, crystal_field=[0, 0, 1, 0, 1], orbital_names=names)
    assert [usual.omega, other.omega] == pytest.approx([-91.9907099309] * 2, abs=1e-8)


@pytest.mark.slow
def test_the_functional_with_ten_sites():
    model = {**CUBIC, "J": 0.7, "T": 0, "mu": 2, "crystal_field": [1.8, 0, 0, 1.8, 0]}
    result = hpcdia.functional(**model, eps=[-0.9], V=[0.9])
    assert result.omega == pytest.approx(-2.600986, abs=2e-6)


@pytest.mark.slow
def test_the_functional_with_twenty_sites():
    model = {**CUBIC, "J": 0.7, "T": 0, "mu": 2, "crystal_field": [1.8, 0, 0, 1.8, 0]}
    result = hpcdia.functional(**model, eps=[-1.6, -0.8, 1.2], V=[0.7, 0.8, 0.6])
    assert result.omega == pytest.approx(-2.53374, abs=5e-5)
    sigmas = [result.self_energy(0.5j, orbital=orbital) for orbital in (0, 1)]
    assert sigmas == pytest.approx([3.38367 - 0.05818j, 3.00890 - 0.09422j], abs=2e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"crystal_field": [0, 0.2, 0, 0, 0]}, "mixes z2 with x2-y2"),
        ({"U_prime": 2}, "leave U_prime out"),
        ({"orbitals": 2}, "which 2 orbitals"),
        ({"orbitals": 2, "orbital_names": ["z2", "xy"]}, "whole d shell"),
        ({"orbital_names": ["xy"] * 5}, "a different name for each"),
        ({"orbital_names": "z2,xz,yz,x2-y2,px"}, "orbital name"),
        ({"F4_over_F2": -1}, "between 0 and 2"),
        ({"F4_over_F2": 0.7, "interaction": "kanamori"}, "goes with"),
        ({"orbitals": 6}, "1 to 5"),
    ],
)
def test_what_is_no_d_shell_is_refused(changes, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        hpcdia.functional(**{**ATOM, **changes})
