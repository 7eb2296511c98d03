"""The search from both ends, in the solver and in the checker, against every tour."""

import itertools
import math
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

from lagrange.mtsp import tours
from lagrange.mtsp.layered.search.beam import Search
from lagrange.mtsp.layered.search.guide import guide_of
from lagrange.mtsp.layered.search.mirror import Mirror
from lagrange.mtsp.layered.search.proof import Chain
from lagrange.run.run import Stop
from lagrange.verification.mtsp.replay import search as checker
from lagrange.verification.mtsp.replay.extension import cheapest_rivals
from lagrange.verification.mtsp.replay.steps import Replay
from tests.mtsp.layered import twins
from tests.mtsp.layered.schedules import NO_LOCAL_SEARCH, from_both_ends
from tests.mtsp.layered.test_combs import drawn_combs
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, optimum, small_problem

OPEN_FORMS = [form for form in (*FORMS, *MAP_FORMS) if form != "all-zero"]


def prepared(form, n, seed, size=0.05, combs=False):
    """Arbitrary multipliers, and the stops in their order as the best tour if that is allowed."""
    problem, rng = small_problem(form, n, seed), np.random.default_rng(seed)
    relaxation = twins.scrambled(problem, seed, size)
    relaxation.schedule, multipliers = from_both_ends(relaxation.schedule), relaxation.multipliers
    tours.offer(problem, relaxation.run, np.arange(n))
    if combs:
        multipliers = multipliers.with_combs(
            drawn_combs(n, rng), rng.random(3) * relaxation.scale.tour / 20
        )
    return problem, relaxation, relaxation.evaluate(multipliers)


def replayed(problem, proof, memory=2**30):
    return float(Replay(problem, proof, memory).bound(lambda _: None))


@pytest.mark.parametrize("form", OPEN_FORMS)
def test_the_mirror_has_the_same_cheapest_walk(form):
    _, relaxation, values = prepared(form, 8, 1, 1)
    if not relaxation.costs.congested:
        values_back = values._replace(
            lengths=Mirror(relaxation, values, guide_of(relaxation, values), relaxation.run).lengths
        )
        assert values_back.bound == pytest.approx(values.bound, abs=1e-9 * relaxation.scale.tour)
    else:
        assert not Search(relaxation, values)._can_mirror


def plain_suffixes(relaxation, values):
    """The least reduced cost from each customer through each set of others, and home."""
    graph, costs, least = relaxation.graph, relaxation.costs, {}
    tick, omega, mu, visit, _, stay, enter, *_ = values.multipliers
    phi = stay.cumsum(axis=0)
    for size in range(1, costs.n):
        for j, *rest in itertools.permutations(range(1, costs.n), size):
            path, left = [j, *rest, 0], graph.load[rest].sum()
            cost = sum(
                costs.fixed[a, b] + sum(twins.carried(costs, a, b, k) for k in path[at + 1 :])
                for at, (a, b) in enumerate(itertools.pairwise(path))
            )
            owed = visit[rest].sum() - mu[np.ix_(rest, rest)].sum()
            owed -= (omega[graph.bucket[left, j]] + mu[j])[rest].sum()
            for at, cluster in enumerate(twins.clusters_of(graph)):
                served = sum(graph.load[k] for k in cluster - set(rest))
                if j in cluster:
                    owed += phi[min(left + served, len(phi) - 1), at]
                elif cluster & set(rest):
                    owed += enter[at]
            key = j, frozenset(rest)
            least[key] = min(cost - tick * owed, least.get(key, math.inf))
    return least


@pytest.mark.parametrize("form", ["separable", "general", "towns"])
@pytest.mark.parametrize("width", [2, 9])
def test_raised_costs_to_go_stay_below_every_suffix(form, width):
    _, relaxation, values = prepared(form, 7, 2)
    graph, mirror = (
        values.graph,
        Mirror(relaxation, values, guide_of(relaxation, values), relaxation.run),
    )
    found = mirror.search(width)
    guide, unkept = mirror.forward_guide(found), Counter()
    for (j, rest), cost in plain_suffixes(relaxation, values).items():
        served = [0 < k != j and k not in rest for k in graph.ng_sets[j]]
        state = graph.load[list(rest)].sum(), graph.first_column[j] + served @ 2 ** np.arange(3)
        slack = 1e-9 * relaxation.scale.tour
        assert values.lengths.to_go[state] <= guide.lengths.to_go[state] <= cost + slack
        unkept[len(rest)] += guide.unkept[state] > cost + slack
    assert 0 < max(unkept.values()) <= width
    assert values.bound < guide.lengths.to_go[-1, 0] + values.constant <= found.bound


@pytest.mark.parametrize("form", OPEN_FORMS)
def test_both_ends_are_sound_and_the_checker_follows(form):
    for seed, width in enumerate([1, 4, 12, 40, 5000]):
        problem, relaxation, values = prepared(form, 9, seed, 0.03 * 4 ** (seed % 3), seed % 2)
        best, run = optimum(problem), relaxation.run
        with suppress(Stop):
            Search(relaxation, values).run(width, beam=False)
        assert run.lower_bound <= best * (1 + 1e-13)
        if run.proven is not None:
            proof = run.proven.prove()._replace(bound=run.proven.bound)
            assert proof.bound * (1 - 1e-6) <= replayed(problem, proof) <= best * (1 + 1e-13)
    assert run.lower_bound == pytest.approx(best)


@pytest.mark.parametrize("form", [*OPEN_FORMS, *CONGESTED_FORMS])
def test_no_backward_bound_lets_the_checker_pass_the_optimum(form):
    for seed in range(2):
        problem, relaxation, values = prepared(form, 8, seed, 0.05 * 20**seed, seed)
        best, chain = optimum(problem), Chain(relaxation, values)
        for share in (0.3, 0.9, 1.5) if best < math.inf else ():
            backward = max(1e-3, values.bound + share * (best - values.bound))
            found = replayed(problem, chain.proof(1.2 * best + 1, backward))
            assert best * (1 - 1e-6) <= found <= best * (1 + 1e-13)


def test_both_ends_gain_more_than_one_and_spare_the_checker_its_work(monkeypatch):
    problem, relaxation, values = prepared("separable", 15, 1)
    both = Search(relaxation, values).run(60, beam=False)
    proof = relaxation.run.proven.prove()
    assert values.bound < proof.steps[0].backward < both
    relaxation.schedule = NO_LOCAL_SEARCH
    assert Search(relaxation, values).run(60) < both
    sizes = []

    def counted(partial_tours, column):
        sizes.append(len(kept := cheapest_rivals(partial_tours, column)))
        return kept

    monkeypatch.setattr(checker, "cheapest_rivals", counted)
    assert replayed(problem, proof) >= both * (1 - 1e-7)
    two_ended = sum(sizes)
    replayed(problem, Chain(relaxation, values).proof(both))
    assert sum(sizes) - two_ended > 2 * two_ended


def test_a_backward_search_short_of_memory_gives_a_true_bound():
    problem, relaxation, values = prepared("separable", 14, 0, 0.1)
    best = optimum(problem)
    proof = Chain(relaxation, values).proof(2 * best, 2 * best)
    found = [replayed(problem, proof, memory) for memory in (7e5, 1e6, 2e6, 1e9)]
    assert values.bound < found[1] < best and max(found) == pytest.approx(best)
