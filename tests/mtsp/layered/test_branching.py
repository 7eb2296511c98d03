"""Branching made to do the work: ascents of a few iterations and searches of width 1."""

import math
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import lagrange
from lagrange.mtsp.costs import depot_swap
from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.branching import branch, remote, tree
from lagrange.mtsp.layered.search.beam import Search
from tests.mtsp.layered import twins
from tests.mtsp.layered.schedules import BRANCHING, from_both_ends, solve_with, steered
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, assert_sound, optimum, small_problem
from tests.verification.mutations import with_proof

REPEATABLE = {"time_limit": None, "memory_limit": 2**30}


solve = partial(solve_with, BRANCHING)


@pytest.mark.parametrize("form", FORMS + CONGESTED_FORMS + MAP_FORMS)
def test_branching_settles_small_problems(form):
    for seed in range(2):
        problem = small_problem(form, 7, seed)
        result, best = solve(problem, **REPEATABLE), optimum(problem)
        assert_sound(problem, result, best)
        assert result.status == ("optimal" if best < math.inf else "infeasible")


@pytest.mark.parametrize("iterations", [4, 9, 20, 35])
def test_a_run_cut_off_while_branching_is_sound_and_repeats(iterations):
    problem = small_problem("separable", 13, 3)
    limits = REPEATABLE | {"max_iterations": iterations}
    one, two = (solve(problem, threads=threads, **limits) for threads in (1, 2))
    assert_sound(problem, one, optimum(problem))
    assert (one.status, one.iterations) == ("iteration_limit", iterations)
    assert (one.tour, one.lower_bound) == (two.tour, two.lower_bound)


@pytest.mark.parametrize("form", ["separable", "towns"])
def test_a_steered_branch_stores_the_multipliers_of_its_search(form, monkeypatch):
    searched, start = [], Search.__init__

    def noted(self, relaxation, values):
        searched.append(values.multipliers.visit)
        start(self, relaxation, values)

    monkeypatch.setattr(Search, "__init__", noted)
    problem, schedule = small_problem(form, 14, 2), from_both_ends(steered(BRANCHING, 2))
    result = solve_with(schedule, problem, **REPEATABLE)
    stored = [step.arrays["visit"] for step in result._proof.steps if step.split]
    assert len(stored) >= 3
    assert {tuple(sorted(np.asarray(v))) for v in stored} <= {tuple(sorted(v)) for v in searched}
    assert lagrange.verify(problem, result, replay=True).complete


def test_wide_branches_take_turns_on_all_threads_and_resume(monkeypatch):
    search = replace(BRANCHING.search, widest=2)
    wide = replace(BRANCHING.branch, width=100)
    schedule = replace(BRANCHING, time_for_branching=math.inf, search=search, widest_branch=wide)
    problem, seen, take = small_problem("separable", 14, 2), set(), tree.Tree.take

    def noted(self, *limits):
        task = take(self, *limits)
        seen.add((len(self._working), task.limits.threads, self.job.phase.width))
        assert task.limits.memory > 0.9 * REPEATABLE["memory_limit"]
        return task

    monkeypatch.setattr(tree.Tree, "take", noted)
    limits = {"time_limit": 600, "memory_limit": REPEATABLE["memory_limit"], "threads": 2}
    begun = solve_with(schedule, problem, max_iterations=25, **limits)
    result = solve_with(schedule, problem, start=begun, **limits)
    assert seen == {(1, 2, 100)}
    assert (begun.status, result.status) == ("iteration_limit", "optimal")
    assert_sound(problem, result, optimum(problem))
    assert lagrange.verify(problem, result, replay=True).complete


def test_two_branches_part_the_loads_of_one_customer():
    relaxation = twins.scrambled(small_problem("separable", 7, 1), 1)
    phase = BRANCHING.phases[0]
    values, flow = anneal(relaxation, phase, 0.0)
    branches = branch.split(relaxation, phase, values, flow, 0.0)
    graph, problem = relaxation.graph, relaxation.problem
    node = depot_swap(problem)[branches[0].split[0]]
    light, heavy = (
        twins.cells_of(branch._restricted(side, problem, graph.load)) for side in branches
    )
    assert light | heavy == twins.cells_of(graph)
    assert light - heavy and heavy - light
    assert light & heavy == {cell for cell in light | heavy if node not in cell[:2]}


def test_an_executor_gives_a_proof_as_the_runs_own_threads_do():
    problem = small_problem("separable", 11, 2)
    alone = solve(problem, **REPEATABLE)
    with ThreadPoolExecutor(2) as pool:
        shared = solve(problem, lagrange.Auto(executor=pool), **REPEATABLE)
    assert "branching" in {record.stage for record in shared.history}
    assert (shared.status, shared.tour) == ("optimal", alone.tour)
    assert lagrange.verify(problem, shared, replay=True).complete


class Stalling:
    """Its first call ends only once it has been asked ten times."""

    _max_workers = 2

    def __init__(self):
        self.calls = self.asked = self.overtaken = 0

    def submit(self, function):
        self.calls, future = self.calls + 1, Future()
        future.set_result(function())
        if self.calls == 1:
            future.done = self.first_is_done
        return future

    def first_is_done(self):
        self.asked, self.overtaken = self.asked + 1, self.calls - 1
        return self.asked > 10


def test_a_slow_branch_holds_up_no_other():
    problem, executor = small_problem("general", 9, 0), Stalling()
    result = solve(problem, lagrange.Auto(executor=executor), max_iterations=90, **REPEATABLE)
    assert (result.status, result.iterations) == ("iteration_limit", 90)
    assert executor.overtaken > 2
    assert lagrange.verify(problem, result, replay=True).complete


@pytest.mark.parametrize(("form", "name"), [("general", "run.npz"), ("forbidden", "run.json")])
def test_a_resumed_run_goes_on_from_the_open_branches(form, name, tmp_path):
    problem, path = small_problem(form, 9, 0), tmp_path / name
    whole = solve(problem, **REPEATABLE)
    parts = [solve(problem, max_iterations=25, checkpoint=path, **REPEATABLE)]
    while parts[-1].status != "optimal" and len(parts) < 8:
        parts.append(solve(problem, max_iterations=90, start=path, checkpoint=path, **REPEATABLE))
        assert {record.stage for record in parts[-1].history} <= {"start", "branching"}
        assert_sound(problem, parts[-1], optimum(problem))
        assert lagrange.verify(problem, path, replay=True).complete
    assert len(parts) > 1 and parts[-1].status == "optimal"
    assert sum(part.iterations for part in parts) < 2 * whole.iterations


def test_open_branches_saved_without_their_width_are_taken_up():
    problem = small_problem("general", 9, 0)
    first = solve(problem, max_iterations=25, **REPEATABLE)
    tuning = dict(first._proof.tuning)
    del tuning["wide"]
    start = with_proof(first, first._proof._replace(tuning=tuning))
    result = solve(problem, start=start, **REPEATABLE)
    assert {record.stage for record in result.history} == {"start", "branching"}
    assert result.status == "optimal"


@pytest.mark.parametrize("name", ["tail", "head", "low", "high", "band", "watched", "omega"])
def test_open_branches_that_the_kernels_cannot_take_are_left_alone(name):
    problem = small_problem("general", 9, 0)
    first = solve(problem, max_iterations=4, **REPEATABLE)
    root, arrays = first._proof.steps[0], first._proof.steps[0].arrays
    array = arrays[name][1:] if name == "omega" else arrays[name] + 99
    damaged = first._proof._replace(steps=(root._replace(arrays=arrays | {name: array}),))
    result = solve(problem, start=with_proof(first, damaged), **REPEATABLE | {"max_iterations": 20})
    assert root.split is not None and result._proof.steps[0].arrays[name] is not array
    assert_sound(problem, result, optimum(problem))


def test_branching_goes_on_when_its_proof_is_too_large(monkeypatch):
    monkeypatch.setattr(tree, "_LARGEST_PROOF", 10_000)
    problem = small_problem("general", 9, 0)
    result = solve(problem, **REPEATABLE)
    checked = lagrange.verify(problem, result, replay=True)
    assert result.status == "optimal" and "left no proof" in str(checked)
    assert lagrange.verify(problem, result).lower_bound < checked.lower_bound < optimum(problem)


class Failing:
    """An executor that does its first three calls, and then fails in the given way."""

    def __init__(self, fault):
        self.fault, self.calls = fault, 0

    def submit(self, function, *futures, **placement):
        self.calls, future = self.calls + 1, Future()
        if self.calls <= 3:
            future.set_result(function(*(each.result() for each in futures)))
        elif self.fault == "refuses":
            raise RuntimeError("cannot schedule new futures after shutdown")
        elif self.fault == "cancels":
            future.cancel()
        elif self.fault == "breaks":
            future.set_exception(BrokenExecutor("a process died"))
        return future

    def nthreads(self):
        return {} if self.fault == "loses its workers" else {"worker": 1}


@pytest.mark.parametrize("fault", ["refuses", "cancels", "breaks", "loses its workers"])
def test_branches_go_on_locally_when_the_executor_fails(fault, monkeypatch):
    monkeypatch.setattr(remote, "_DESERTED_SECONDS", 0.05)
    problem, limits = small_problem("separable", 13, 3), REPEATABLE | {"max_iterations": 40}
    with pytest.warns(RuntimeWarning, match="go on locally") as heard:
        result = solve(problem, lagrange.Auto(executor=Failing(fault)), **limits)
    assert len(heard) == 1
    assert result.iterations == 40
    assert_sound(problem, result, optimum(problem))
    assert lagrange.verify(problem, result, replay=True).complete


def test_branching_takes_over_from_the_widest_search_that_fits():
    schedule = replace(
        BRANCHING, time_for_branching=math.inf, search=replace(BRANCHING.search, widest=2)
    )
    problem = small_problem("separable", 11, 2)
    result = solve_with(schedule, problem, lagrange.Auto(lp_fallback=False), time_limit=600)
    assert_sound(problem, result, optimum(problem))
    assert (result.status, result.history[-1].stage) == ("optimal", "branching")


def test_a_wider_beam_comes_before_the_searches_that_only_bound(monkeypatch):
    tuning = replace(BRANCHING.search, last_beam_width=100, near_proof=0)
    schedule = replace(BRANCHING, time_for_branching=math.inf, search=tuning)
    searches, run = [], Search.run

    def noted(self, width, *, beam=True):
        searches.append((width, beam))
        return run(self, width, beam=beam)

    monkeypatch.setattr(Search, "run", noted)
    result = solve_with(schedule, small_problem("separable", 13, 2), time_limit=600)
    widths, beams = zip(*searches, strict=True)
    assert result.status == "optimal"
    assert list(widths) == sorted(set(widths))
    assert beams[:2] == (True, True) and len(beams) > 2 and not any(beams[2:])
