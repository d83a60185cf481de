"""The interaction as sparse matrices among the atom's configurations. Bit f is flavour f."""

from __future__ import annotations

from functools import cache, cached_property, lru_cache
from itertools import combinations

import numpy as np
from scipy import sparse

from hpcdia.arrays import Real
from hpcdia.impurity.fock import Fock
from hpcdia.impurity.matrices import Matrix
from hpcdia.model.operators import Operators, turned

_ROUNDING = 1e-12


class AtomicTerms:
    """Each term in its symmetric form, averaged over some orthogonal maps of the flavours.

    Their sum has that symmetry. After the average each term has it too, and so the same
    expectation in all states that the symmetry exchanges.
    """

    def __init__(self, operators: Operators, operations: Real) -> None:
        self.flavours = 2 * operators.orbitals
        tensors = np.mean([turned(operators.tensors, turn) for turn in operations], axis=0)
        excess = configurations(self.flavours).sum(axis=1) - operators.orbitals / 2
        self._matrices = [
            _pruned(_two_body(tensor) - sparse.diags(hartree * excess))
            for tensor, hartree in zip(tensors, operators.hartree)
        ]
        self.diagonals = np.array([matrix.diagonal() for matrix in self._matrices])
        total: Matrix = sum(map(abs, self._matrices))
        pattern = _pruned(total - sparse.diags(total.diagonal()))
        self.starts, self.targets = (a.astype(np.int64) for a in (pattern.indptr, pattern.indices))
        sources = np.repeat(np.arange(2**self.flavours), np.diff(self.starts))
        # As [term, transfer], for the transfers that `starts` and `targets` list.
        self.transfers = np.array([m.toarray()[sources, self.targets] for m in self._matrices])

    @cached_property
    def commutators(self) -> list[list[Matrix]]:
        """[term, c†] as [flavour][term]."""
        return [
            [_pruned(term @ create - create @ term) for term in self._matrices]
            for create in creators(self.flavours)
        ]


def atomic_terms(operators: Operators, operations: Real) -> AtomicTerms:
    return _atomic_terms(operators, operations.tobytes())


@lru_cache(maxsize=16)
def _atomic_terms(operators: Operators, operations: bytes) -> AtomicTerms:
    size = 2 * operators.orbitals
    return AtomicTerms(operators, np.frombuffer(operations).reshape(-1, size, size))


@cache
def configurations(flavours: int) -> Real:
    """Return the electrons as [configuration, flavour]."""
    return 1.0 * (np.arange(2**flavours)[:, None] >> np.arange(flavours) & 1)


@cache
def creators(flavours: int) -> list[Matrix]:
    return [sparse.csr_matrix(Fock(flavours).create(flavour)) for flavour in range(flavours)]


def _two_body(tensor: Real) -> Matrix:
    """Return Σ U_abcd c†_a c†_b c_d c_c over a < b and c < d."""
    create, pairs = creators(len(tensor)), list(combinations(range(len(tensor)), 2))
    removing = sparse.vstack([(create[a] @ create[b]).T for a, b in pairs])
    first, second = np.transpose(pairs)
    between = _pruned(tensor[first, second][:, first, second])
    return removing.T @ sparse.kron(between, sparse.identity(2 ** len(tensor))) @ removing


def _pruned(matrix: Matrix) -> Matrix:
    matrix = sparse.csr_matrix(matrix)
    matrix.data[np.abs(matrix.data) < _ROUNDING] = 0
    matrix.eliminate_zeros()
    return matrix
