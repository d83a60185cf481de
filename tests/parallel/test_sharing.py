"""Ranks that share one point, and the parts of one evaluation."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from operator import methodcaller

import numpy as np
import pytest
from blocks import alone
from flavours import ByFlavour, random_system
from running import Installation, Project, assert_same_tables, environment

import hpcdia
from hpcdia.errors import NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.matrix_free import levels
from hpcdia.impurity.sharing import helped_by
from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.cell import cell_of
from hpcdia.model.interaction import hubbard
from hpcdia.parallel.dealer import Dealer
from hpcdia.parallel.messages import Answer, Done, Evaluate, Offer, OwnPart, Part, Results
from hpcdia.parallel.point import search_on_ranks
from hpcdia.parallel.stop import Stop
from hpcdia.parallel.worker import Worker
from hpcdia.potential.functional import evaluate
from hpcdia.potential.requests import Route, direct, request
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.task import Setup

TEN_SITES = ("aa", "doped", "kanamori"), 0.01, 4
LARGE = "{orbitals: 3, sites: 4, scans: [{kind: grid, U: 2, J: 0.3, density: 1, T: 0.002}]}"


def point(*words, launcher):
    command = [*launcher, sys.executable, "-m", "hpcdia", "point", *words]
    return subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=180)


def ten_sites_of_a_cluster():
    chain, eps = make_lattice("chain"), np.tile([-1, -0.3, 0.4, 1], 2)
    h = cell_of(chain, (2,)).on_site
    block = Star(h + 0.5 * np.eye(2), eps, 0.5 * np.repeat(np.eye(2), 4, axis=0))
    impurity = Impurity(hubbard(4.0, 2), (block, block))
    return evaluate(chain, alone(impurity, 0, [h - 1.5 * np.eye(2)] * 2, (2,)))


@pytest.mark.parametrize(
    "evaluation",
    [
        lambda: ByFlavour(*random_system(*TEN_SITES)),
        lambda: ByFlavour(*random_system(*TEN_SITES), tolerance=1e-5),
        ten_sites_of_a_cluster,
    ],
    ids=["exact", "cut", "cluster"],
)
def test_an_evaluation_has_the_same_digits_whoever_computes_its_parts(evaluation):
    sent = []

    def every_other(parts):
        sent.extend(parts[1::2])
        results = {i: pickle.loads(pickle.dumps(parts[i]))() for i in range(1, len(parts), 2)}
        return pickle.loads(pickle.dumps(results))

    with helped_by(every_other):
        shared = evaluation()
    assert {"lowest_level", "follow", "adjoint"} <= {part.func.__name__ for part in sent}
    assert shared.pack() == evaluation().pack()


@pytest.mark.slow
def test_real_ranks_give_those_digits_too():
    lattice, reference = random_system(*TEN_SITES)
    # At T = 0, a level at μ is interpolated from evaluations that are parts themselves.
    at_mu = [Bath(np.append(bath.eps[1:], 0), bath.V) for bath in reference.baths]
    cold = replace(reference.with_baths(at_mu), T=0.0)
    asked = [
        request(Route.MATSUBARA, flavours.reference, np.array([0.1]))
        for flavours in (reference, cold)
    ]
    search = methodcaller("__call__", asked)
    assert search_on_ranks(2, Setup(lattice), 10, search) == direct(lattice)(asked)


def test_a_rank_that_helps_gets_its_own_order_after_the_part():
    posted, order = [], Evaluate((), 12)
    dealer = Dealer(range(3), lambda *message: posted.append(message))
    dealer.send(0, order), dealer.send(2, order)
    assert dealer.takes(0, Offer([b"a", b"b", b"c"]))
    dealer.deal(), dealer.send(1, order)
    assert posted[2:] == [(0, OwnPart(0)), (1, Part(b"b"))]
    assert dealer.takes(1, Done(b"B")) and not dealer.takes(2, Answer({}))
    dealer.deal()
    assert posted[4:] == [(1, order), (2, Part(b"c"))]
    assert dealer.takes(0, Done(None)) and dealer.takes(2, Done(None))  # the second has failed
    dealer.deal()
    assert posted[6:] == [(0, Results({1: b"B"}))]


def test_results_that_would_not_fit_one_message_are_left_to_their_owner(monkeypatch):
    monkeypatch.setattr("hpcdia.parallel.dealer.LARGEST_MESSAGE", 5)
    posted = []
    dealer = Dealer(range(3), lambda *message: posted.append(message))
    dealer.send(0, Evaluate((), 12))
    dealer.takes(0, Offer([b"a", b"b", b"c", b"d"]))
    dealer.deal()
    (_, (first, _), (second, _)) = posted[1:]
    dealer.takes(first, Done(b"1234")), dealer.takes(second, Done(b"5678")), dealer.deal()
    for _ in range(2):
        dealer.takes(0, Done(None)), dealer.deal()
    assert posted[4:] == [(0, OwnPart(3)), (0, Results({1: b"1234"}))]


def test_a_part_that_fails_leaves_no_order_unanswered(monkeypatch):
    def fail(*_):
        raise NotConverged("put in by the test")

    lattice, reference = random_system(*TEN_SITES)
    asked, replies = request(Route.DMFT, reference.reference, np.array([0.1])), []
    orders = [Part(b"no part"), Evaluate(asked, 10, others_idle=True), OwnPart(0), Results({})]

    def send(reply):
        replies.append(reply)
        if isinstance(reply, Offer):
            monkeypatch.setattr(levels, "davidson", fail)

    with pytest.raises(StopIteration):
        Worker(Setup(lattice), 1, Stop(), iter(orders).__next__, send).serve()
    assert [replies[0], *replies[2:]] == [Done(None), Done(None), Answer({})]


def test_a_point_under_mpirun_is_printed_once():
    done = point(
        "-U", "4", "-T", "0.1", "--sites", "2", "--json", launcher=Installation().launcher(2)
    )
    assert json.loads(done.stdout)["omega"] == hpcdia.solve(U=4, T=0.1, sites=2).omega


@pytest.mark.slow
def test_ranks_that_ask_for_different_points_are_refused():
    own = [sys.executable, "-m", "hpcdia", "point", "-U", "3", "-T", "0.1", "--sites", "2"]
    launcher = [Installation().launcher(2)[0], "-n", "1", *own, ":", "-n", "1"]
    done = point("-U", "4", "-T", "0.1", "--sites", "2", launcher=launcher)
    assert (done.returncode, done.stderr.count("different arguments")) == (2, 1)
    assert "omega" not in done.stdout


def test_solve_on_ranks_raises_what_it_raises_alone():
    with pytest.raises(hpcdia.NoSuchBranch, match="no insulator solution"):
        hpcdia.solve(U=1, T=0.01, sites=2, branch="insulator", ranks=2)
    with pytest.raises(hpcdia.InputError, match="ranks must be a whole number"):
        hpcdia.solve(U=1, T=0.01, sites=2, ranks=0)


@pytest.mark.slow
def test_a_shared_evaluation_that_is_killed_resumes_on_other_ranks_to_the_same_tables(tmp_path):
    serial, project = Project(tmp_path / "alone", LARGE), Project(tmp_path / "killed", LARGE)
    serial.run()
    project.run(ranks=2, tick=0.01, kill_at_part=16, status=None)
    assert project.events("killed") and {ok for _, ok in project.events("helped")} == {True}
    before = [request for _, request in project.events("evaluated")]
    project.run(ranks=3)
    assert {rank for rank, _ in project.events("helped")} == {1, 2}
    assert [asked for _, asked in project.events("evaluated") if asked in before] == before[-1:]
    assert_same_tables(project.output, serial.output)
