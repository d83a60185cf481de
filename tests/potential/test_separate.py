"""An impurity in blocks whose orbitals do not mix is solved in the sectors of flavours."""

import numpy as np
import pytest
from blocks import alone, hoppings

from hpcdia.impurity.engines import Engine
from hpcdia.impurity.matrix_valued.separate import SeparateBasis
from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.cell import HoppingCell, cell_of
from hpcdia.model.interaction import of_atom
from hpcdia.potential.functional import evaluate
from hpcdia.readers.factory import make_lattice


def separate_star(levels, eps, V):
    """The bath levels of the orbitals alternate, and are not in order."""
    rows = np.tile(np.eye(len(levels)), (len(eps) // len(levels), 1))
    return Star(np.diag(levels), np.array(eps), np.array(V)[:, None] * rows)


EQUAL = separate_star([0.2, 0.2], [0.6, 0.6, -0.4, -0.4], [0.5, -0.5, 0.3, 0.3])
UNEQUAL = separate_star([0.2, -0.1], [0.6, -0.7, -0.4, 0.2], [0.5, -0.4, 0.3, 0.6])
CELLS = {
    "equal bands": lambda: cell_of(make_lattice("chain", orbitals=2)),
    "unequal bands": lambda: cell_of(make_lattice({"name": "chain", "t": [1, 0.6]})),
    "mixed bands": lambda: HoppingCell(hoppings(np.random.default_rng(0), 2), 1.0),
}


@pytest.mark.parametrize(
    ("stars", "cell", "kind", "T", "engine"),
    [
        ((EQUAL, EQUAL), "equal bands", "kanamori", 0.1, Engine.DENSE),
        ((EQUAL, EQUAL), "equal bands", "density", 0.1, Engine.DENSE),
        ((EQUAL, EQUAL), "equal bands", "kanamori", 0, Engine.PRODUCTS),
        ((EQUAL, EQUAL), "unequal bands", "kanamori", 0.1, Engine.DENSE),
        ((EQUAL, EQUAL), "mixed bands", "kanamori", 0.1, Engine.DENSE),
        ((UNEQUAL, UNEQUAL), "unequal bands", "kanamori", 0, Engine.DENSE),
        ((EQUAL, UNEQUAL), "equal bands", "kanamori", 0.03, Engine.PRODUCTS),
    ],
)
def test_every_result_is_that_of_the_general_sectors(monkeypatch, stars, cell, kind, T, engine):
    impurity, cell = Impurity(of_atom(2, 3, 2, 0.5, kind), stars), CELLS[cell]()
    assert SeparateBasis.of(impurity, None)
    reference = alone(impurity, T, [cell.on_site - 3 * np.eye(2)] * 2)
    separate = evaluate(cell, reference, probes=np.array([0.3]), engine=engine)
    monkeypatch.setattr(SeparateBasis, "of", lambda impurity, kept: None)
    general = evaluate(cell, reference, probes=np.array([0.3]), engine=Engine.DENSE)
    assert separate.omega == pytest.approx(general.omega, abs=1e-10)
    assert separate.pack() == pytest.approx(general.pack(), abs=2e-7)


@pytest.mark.parametrize(
    "star",
    [
        EQUAL._replace(level=EQUAL.level + 1e-12),
        EQUAL._replace(V=EQUAL.V + 1e-12),
        EQUAL._replace(eps=np.full(4, 0.6)),
        EQUAL._replace(V=EQUAL.V * [1, 0]),
    ],
    ids=["hopping", "shared level", "equal levels", "no coupling"],
)
def test_any_other_impurity_takes_the_general_sectors(star):
    assert SeparateBasis.of(Impurity(of_atom(2, 3, 2, 0.5), (star, star)), None) is None
