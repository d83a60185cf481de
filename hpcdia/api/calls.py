"""`solve` and `functional`, and the work behind them, which the commands share."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hpcdia import options
from hpcdia.api.cluster import ClusterFunctional, cluster_functional_of
from hpcdia.api.crystal import crystal_functional_of, warn_if_truncated
from hpcdia.api.question import Question, ask
from hpcdia.api.spinors import spinor_functional_of
from hpcdia.docstrings import fill_docstring
from hpcdia.errors import InputError, PhaseSeparation
from hpcdia.impurity.bath import Bath
from hpcdia.lattice.spinor_cell import atoms_of
from hpcdia.model import limits
from hpcdia.model.interaction import F4_OVER_F2, KANAMORI
from hpcdia.model.memory import DEFAULT_MEMORY, has_exact_engine
from hpcdia.model.model import ANTIFERROMAGNET, PARAMAGNET, Model
from hpcdia.model.order import orders_in
from hpcdia.model.sizes import check_method, check_sites, check_size
from hpcdia.numerics.roots import rising_root
from hpcdia.numerics.threads import LARGEST_SINGLE_THREADED, limited_threads
from hpcdia.parallel.launcher import check_ranks
from hpcdia.parallel.point import search_on_ranks
from hpcdia.potential.functional import evaluate, reduced
from hpcdia.potential.hosts.site import SiteHost
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import Evaluator
from hpcdia.readers.advice import KEYWORD
from hpcdia.results.solution import Functional, Gradient, Solution, make_solution, shaped_like
from hpcdia.scans.doubt import doubt_notice
from hpcdia.scans.single import solve_point
from hpcdia.scans.task import Target

_Call = TypeVar("_Call", bound=Callable[..., Any])


def _explained(call: _Call) -> _Call:
    """Complete a call's docstring, with types from its signature and meanings from `options`."""
    parameters = inspect.signature(call).parameters
    entries = []
    for option in options.keywords_of(call.__name__):
        heading = f"{option.name} : {parameters[option.name].annotation.removesuffix(' | None')}"
        if option.choices:
            heading = f"{option.name} : {{{', '.join(map(repr, option.choices))}}}"
        if not option.required:
            heading += ", optional" if option.default is None else f", default {option.default!r}"
        entries.append((heading, option.meaning))
    fill_docstring(call, "parameters", entries)
    keys = (*options.HOPPINGS, *options.BAND_FILE)
    fill_docstring(call, "lattice_keys", ((key.name, key.meaning) for key in keys))
    return call


@_explained
def solve(
    *,
    U: float,
    T: float | str,
    sites: int | str | None = None,
    orbital_sites: Sequence[int] | None = None,
    branch: str = "stable",
    lattice: Any = "bethe",
    mu: float | None = None,
    density: float | str | None = None,
    field: float = 0.0,
    order: str | Sequence[str] | None = None,
    cluster: Sequence[int] | None = None,
    orbitals: int | Sequence[int] | None = None,
    J: float | None = None,
    J_over_U: float | None = None,
    U_prime: float | None = None,
    interaction: str = KANAMORI,
    F4_over_F2: float = F4_OVER_F2,
    orbital_names: Sequence[str] | None = None,
    crystal_field: ArrayLike | None = None,
    orbital_splitting: float = 0.0,
    spin_orbit: float = 0.0,
    U_neighbour: float = 0.0,
    t_prime: float | None = None,
    double_counting: Any = None,
    unit: str | None = None,
    responses: bool = False,
    tolerance: float | None = None,
    method: str = "matsubara",
    memory: float = DEFAULT_MEMORY,
    ranks: int | None = None,
) -> Solution:
    """Solve the Hubbard model at one point.

    Energies are in the lattice's unit, or in `unit`, with k_B = 1. The band is half filled unless
    `mu` or `density` is given.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Solution
        The observables with their uncertainties, the bath, and the one-particle functions.

    Raises
    ------
    InputError
        If a value is invalid, or beyond the solver's range.
    NoSuchBranch
        If the branch or the order does not exist at this point.
    PhaseSeparation
        If no uniform phase has the density.
    NotConverged
        If the search fails.

    Warns
    -----
    UserWarning
        If the input looks like a mistake, or the result is in doubt.

    See Also
    --------
    run : Many points, and the lines of a phase diagram.
    functional : Ω at a bath of your choice.

    Notes
    -----
    `lattice` may also be a pair of arrays (energies, dos), the result of `Results.band`, or a
    mapping with ``name`` or ``file`` and these keys:

    {lattice_keys}

    `orbitals` may also list the Wannier functions to keep, and `double_counting` may be a mapping
    with ``formula`` and ``occupation``. `cluster` is a list, such as ``[2, 2]``.

    Examples
    --------
    The quasiparticle weight of the half-filled Bethe lattice, with one bath level:

    >>> import hpcdia
    >>> round(hpcdia.solve(U=2, T=0, sites=2).Z, 5)
    0.80106

    Néel order at a finite temperature:

    >>> solution = hpcdia.solve(U=4, T=0.1, sites=2, order="antiferromagnet")
    >>> solution.phase, round(solution.staggered_magnetisation, 3)
    ('insulator', 0.825)
    """
    keywords = dict(locals())
    question = ask(keywords, KEYWORD)
    target = question.target(keywords)
    branch = limits.check_choice("branch", branch, options.BRANCH.choices)
    check_ranks(ranks)
    _warn(question.warnings + question.caveats)
    size, search = question.model.correlated * target.sites, (question, target, branch)
    try:
        solution = search_on_ranks(ranks, question.setup, size, partial(solution_of, *search))
    except PhaseSeparation as mixture:
        _warn_of_doubts(mixture.row, question.model)
        raise
    _warn_of_doubts(solution.as_dict(), question.model)
    return solution


@_explained
def functional(
    *,
    U: float,
    T: float | str,
    eps: ArrayLike,
    V: ArrayLike,
    eps_c: ArrayLike | None = None,
    cluster: Sequence[int] | None = None,
    pairing: float = 0.0,
    lattice: Any = "bethe",
    mu: float | None = None,
    field: float = 0.0,
    order: str = PARAMAGNET,
    orbitals: int | Sequence[int] | None = None,
    J: float | None = None,
    J_over_U: float | None = None,
    U_prime: float | None = None,
    interaction: str = KANAMORI,
    F4_over_F2: float = F4_OVER_F2,
    orbital_names: Sequence[str] | None = None,
    crystal_field: ArrayLike | None = None,
    orbital_splitting: float = 0.0,
    spin_orbit: float = 0.0,
    U_neighbour: float = 0.0,
    t_prime: float | None = None,
    double_counting: Any = None,
    unit: str | None = None,
    method: str = "matsubara",
    memory: float = DEFAULT_MEMORY,
) -> Functional | ClusterFunctional:
    """Evaluate the self-energy functional Ω and its gradient at a given star bath.

    Energies are in the lattice's unit, or in `unit`, with k_B = 1. The default μ half fills a
    symmetric band.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Functional
        `omega`, its `gradient` in the shapes given, and the one-particle functions. With `cluster`
        the result has only `omega` per site, `omega_error` and `gradient`.

    Raises
    ------
    InputError
        If a value is invalid, or beyond the solver's range.

    See Also
    --------
    solve : The bath at which Ω is stationary.

    Notes
    -----
    `lattice`, `orbitals`, `double_counting` and `cluster` take the same forms as in `solve`. For a
    cluster, `eps_c` may also have a row for each spin.

    Examples
    --------
    >>> import hpcdia
    >>> result = hpcdia.functional(U=4.77, T=0.016, eps=[0], V=[0.4])
    >>> round(result.omega, 9)
    -2.508229387
    >>> result.gradient.V.shape
    (1,)
    """
    question = ask(locals(), KEYWORD)
    _warn(question.warnings)
    if cluster is not None or not np.array_equal(pairing, 0):
        return cluster_functional_of(question, pairing, eps, V, eps_c)
    return functional_of(question, eps, V, eps_c)


def solution_of(question: Question, target: Target, branch: str, evaluate: Evaluator) -> Solution:
    """Search for the solution at a target of the question."""
    model = question.model
    with limited_threads(model.correlated * target.sites):
        row, reference = solve_point(target, question.setup, branch, evaluate)
    return make_solution(row, model.lattice, reference)


def functional_of(question: Question, eps: Any, V: Any, eps_c: Any) -> Functional:
    """Evaluate the question's functional at the baths that a user gave."""
    model, lattice = question.model, question.model.lattice
    if len(orders := orders_in(model.order)) > 1 or orders[0].paired or orders[0].moves_electrons:
        raise InputError(
            "the functional at a star bath is that of one order: paramagnet, antiferromagnet or "
            "ferromagnet"
        )
    if model.U_neighbour:
        return _with_neighbours(question, eps, V, eps_c)
    if model.has_spin_orbit:
        return spinor_functional_of(question, eps, V, eps_c)
    if model.in_blocks:
        return crystal_functional_of(question, eps, V, eps_c)
    given = limits.check_baths(lattice, eps, V, eps_c)
    off_centre = model.mu is not None and model.filling is None
    shifts = model.shifts((model.mu or 0.0) - model.middle if off_centre else 0.0)
    rows = (np.broadcast_to(values, (len(shifts), values.shape[-1])) for values in given[:2])
    baths = tuple(Bath(*pair) for pair in zip(*rows))
    staggered = model.order == ANTIFERROMAGNET
    reference = Reference.of_flavours(
        model.couplings, model.T, shifts, given[2] - shifts, baths, staggered
    )
    reference, sites = replace(reference, memory=model.memory), baths[0].sites
    if model.orbitals * sites > LARGEST_SINGLE_THREADED:
        # Uncoupled and coinciding levels cost nothing.
        smallest = reduced(reference, lattice.spread)[0]
        sites = max(2, *(bath.sites for bath in smallest.impurities[0].baths))
        check_sites(sites, model.orbitals)
        if model.orbitals <= 3 and has_exact_engine(model.orbitals, model.orbitals * sites):
            even = SiteHost(lattice, smallest).symmetry.even
            check_size(model, sites, symmetric_bath=even)
        else:
            check_method(question.setup.method, model.orbitals, sites)
    with limited_threads(model.orbitals * sites):
        potential = evaluate(lattice, reference, question.setup.method)
    warn_if_truncated(potential)
    by = potential.impurities[0].gradient
    by_eps, by_V, by_level = map(shaped_like, given, (by.eps, by.V[..., 0], by.level.ravel()))
    return Functional(lattice, reference, float(potential.omega), Gradient(by_eps, by_V, by_level))


def _with_neighbours(question: Question, eps: Any, V: Any, eps_c: Any) -> Functional:
    """Make Ω stationary in the lattice's Hartree field. The impurity has that of half filling."""
    model = question.model
    W, atoms = model.U_neighbour, len(atoms_of(model.lattice))
    mu = model.middle if model.mu is None else model.mu
    if model.mu is None and model.lattice.in_blocks:
        raise InputError("a crystal has no centre of symmetry in energy: its functional needs mu")
    orbitals = sum(map(len, atoms_of(model.lattice)))
    levels = limits.check_baths(model.lattice, eps, V, eps_c, orbitals)[2]

    @cache
    def at(excess: float) -> Functional:
        bare = model.but(U_neighbour=0.0, mu=mu - W * (model.orbitals + excess))
        return functional_of(replace(question, model=bare), eps, V, levels - W * excess)

    excess = rising_root(
        lambda e: model.orbitals + e - at(e).density_matrix.trace().real / atoms, 0.1
    )
    constant = atoms * W * (model.orbitals + excess) ** 2 / 2
    return replace(at(excess), omega=at(excess).omega - constant)


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


def _warn_of_doubts(row: Mapping[str, Any], model: Model) -> None:
    if notice := doubt_notice([row], model.cluster, model.lattice.spread, model.has_spin_orbit):
        warnings.warn(notice, stacklevel=3)
