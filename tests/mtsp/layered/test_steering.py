"""The steered ascent, against the bounds that the search gives its partial tours."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import lagrange
from lagrange.mtsp import tours
from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.ascent.core import CorePicker
from lagrange.mtsp.layered.ascent.dual import SmoothedDual
from lagrange.mtsp.layered.ascent.packing import Packing
from lagrange.mtsp.layered.ascent.steering import _SAMPLE_PER_EDGE, Steering
from lagrange.mtsp.layered.engine import _FADING, time_for_next_phase
from lagrange.mtsp.layered.relaxation.prices import on_grid
from lagrange.mtsp.layered.relaxation.sources import PartialTours, sources_of
from lagrange.mtsp.layered.schedule import SCHEDULE
from lagrange.mtsp.layered.search import scout
from lagrange.mtsp.layered.search.beam import Reached, Search
from lagrange.mtsp.layered.search.candidates import BOUND, COST, LEFT, NODE
from lagrange.mtsp.layered.search.guide import guide_of, ranked_options
from lagrange.mtsp.layered.search.scout import Scout
from lagrange.mtsp.layered.search.sweep import Sweep
from lagrange.run.run import Stop
from tests.mtsp.layered import twins
from tests.mtsp.layered.schedules import BRIEF_PHASES, NO_LOCAL_SEARCH, solve_with, steered
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, assert_sound, optimum, small_problem

SOME_FORMS = ["separable", "general", "congested", "towns"]
SHARE = 0.7


def evaluated(form, n=9):
    relaxation = twins.scrambled(small_problem(form, n, 1), 3)
    stay = relaxation.multipliers.stay
    stay *= np.arange(len(stay))[:, None] > relaxation.graph.clusters.load  # as an ascent leaves it
    return relaxation, relaxation.evaluate_and_offer(relaxation.multipliers)


def searched_tours(relaxation, values, width):
    """Every layer's partial tours, with their bounds and true costs."""
    run, n, found = relaxation.run, relaxation.costs.n, []
    options = ranked_options(run, values.graph, values.lengths, values)
    guide = guide_of(relaxation, values)._replace(options=options)
    sweep = Sweep(run, values.graph, guide, values, width)
    for _ in range(n - 2):
        sweep.step()
        sets, costs, places, _ = sweep.layer
        for state in sweep.layer.states():
            unserved = [bool(int(sets[state, 0]) >> k & 1) for k in range(n)]
            found.append((unserved, *places[state, [NODE, LEFT]], *costs[state, [BOUND, COST]]))
    *parts, bounds, costs = map(np.array, zip(*found, strict=True))
    return PartialTours(*parts), bounds, costs


@pytest.mark.parametrize("form", SOME_FORMS)
def test_the_sources_mean_bound_is_the_searchs_less_the_true_costs(form):
    relaxation, values = evaluated(form)
    sample, bounds, costs = searched_tours(relaxation, values, 30)
    expected = SHARE * (bounds - costs).mean() + (1 - SHARE) * values.bound
    assert sources_of(values.graph, sample, SHARE).mean_bound(values) == pytest.approx(expected)


@pytest.mark.parametrize("form", SOME_FORMS)
def test_a_cold_steered_dual_is_that_mean_and_its_slope(form):
    relaxation, values = evaluated(form)
    graph, multipliers, rng = relaxation.graph, relaxation.multipliers, np.random.default_rng(0)
    sources = sources_of(graph, searched_tours(relaxation, values, 5)[0], SHARE)
    packing = Packing(relaxation)
    dual = SmoothedDual(packing, CorePicker(relaxation, 1, 0.0).pick(values, None, sources))
    point = packing.vector(multipliers)
    value, gradient = dual(point, 1e-5 / packing.unit)
    assert value == pytest.approx(sources.mean_bound(values), rel=1e-5)
    packing.parts(gradient)[1][...] /= 2  # each pair's slope stands on both sides of the diagonal
    for kind, rows in enumerate(multipliers.fixed_rows):
        moved = list(multipliers.fixed_rows)
        moved[kind] = rows + rng.integers(0, 3, rows.shape) * (rows > 0)
        nudged = on_grid(graph, relaxation.scale, moved, multipliers.tick)
        rise = sources.mean_bound(relaxation.evaluate(nudged)) - sources.mean_bound(values)
        step = (packing.vector(nudged).astype(float) - point) * relaxation.scale.unit
        assert gradient @ step == pytest.approx(rise, rel=0.02, abs=0.05 * multipliers.tick)


@pytest.mark.parametrize("form", SOME_FORMS)
def test_the_scout_samples_what_bounds_below_its_search(form):
    relaxation, values = evaluated(form)
    reached = Search(relaxation, values).run(20)
    everything, bounds, _ = searched_tours(relaxation, values, 5000)

    def states(sample):
        return [(tuple(row), node, left) for row, node, left in zip(*sample, strict=True)]

    below = {s for s, bound in zip(states(everything), bounds, strict=True) if bound < reached}
    found = states(Scout(relaxation, 20).look(values, 10_000))
    assert len(found) > 5 and set(found) <= below


def test_a_sample_is_renewed_in_part_and_only_from_the_onset(monkeypatch):
    relaxation, values = evaluated("separable", 30)
    phase = replace(SCHEDULE.branch, steered_from=0.5, scout_width=200)
    monkeypatch.setattr(scout, "_FULL_LAYERS", 1e-9)  # so that it finds all that is asked
    steering = Steering(relaxation, phase, 19 / _SAMPLE_PER_EDGE)
    assert steering.sources(values, 0.4).supply.tolist() == [1]
    assert steering.sources(values, 0.5).supply.sum() == pytest.approx(1)
    first = steering.sample.unserved
    steering.sources(values, 0.6)
    assert len(first) == len(steering.sample.node) == 20
    assert (steering.sample.unserved[9:] == first[:11]).all()
    assert (steering.sample.unserved[:9] != first[:9]).any()


def test_steering_lifts_the_searchs_bound():
    def search_bound(seed, onset):
        relaxation = twins.scrambled(lagrange.MTSP.random(60, seed), 0, 0)
        tours.first_tour(relaxation.problem, relaxation.run)
        phase = replace(SCHEDULE.phases[3], steered_from=onset, scout_width=300, heat=0.3)
        with suppress(Stop):
            values, _ = anneal(relaxation, phase.unsteered(), 0)
            values, _ = anneal(relaxation, phase, values.bound)
            Search(relaxation, values).run(300)
        return relaxation.run.lower_bound

    assert all(search_bound(seed, 0) > search_bound(seed, math.inf) for seed in (3, 5))


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS + MAP_FORMS)
def test_steered_runs_are_sound_and_replay(form):
    schedule = steered(replace(NO_LOCAL_SEARCH, phases=BRIEF_PHASES.phases), 3)
    for n in 3, 4, 7, 10:
        problem = small_problem(form, n, n)
        result = solve_with(schedule, problem, time_limit=None, max_iterations=60)
        assert_sound(problem, result, optimum(problem))
        assert lagrange.verify(problem, result, replay=True).complete


def test_a_phase_is_worth_what_it_gains_beyond_its_wider_search():
    earlier = Reached(1000, 100.0, True, 0.5)
    assert Reached(4000, 102.0, True, 0.5).worth_over(earlier) == 2
    assert Reached(4000, 102.0, True, 0.5).worth_over(earlier._replace(mirrored=False)) is None
    assert Reached(4000, 102.0, True, math.inf).worth_over(earlier) is None


def test_a_phase_worth_one_doubling_needs_twice_its_own_time():
    one = 1 / _FADING
    assert time_for_next_phase(False, one) == pytest.approx(2 * 2)
    assert 4 < time_for_next_phase(False, -3.0) < math.inf
