"""What a refinement may add, within the limits of memory and of the checker."""

from dataclasses import replace
from unittest.mock import patch

import lagrange
from lagrange.mtsp.layered.ascent import growth
from lagrange.mtsp.layered.ascent.annealing import anneal
from lagrange.mtsp.layered.relaxation.start import start_relaxation
from lagrange.mtsp.layered.schedule import SCHEDULE
from lagrange.run.run import Limits, Run
from lagrange.verification.mtsp import layered as checker


def grown(ng_work=1e9, **constants):
    """The factors by which the buckets and the ng-states grow."""
    constants = {"buckets_gap": 1e9, "fixing_gap": 0, "rare": 1} | constants
    problem = lagrange.MTSP.random(30, 1)
    run = Run(problem, Limits(threads=1))
    run.offer_solution(list(range(30)))
    relaxation = start_relaxation(problem, run)
    values, flow = anneal(relaxation, replace(SCHEDULE.phases[0], iterations=30), 0.0)
    with patch.multiple(growth, **{f"_{name.upper()}": x for name, x in constants.items()}):
        growth.refine(relaxation, replace(SCHEDULE.phases[1], ng_work=ng_work), values, flow)
    run.close()
    old, new = values.graph, relaxation.graph
    return new.buckets / old.buckets, new.table_shape[1] / old.table_shape[1]


def test_many_links_stop_the_buckets_alone():
    buckets, states = grown(most_links=100)
    assert buckets == 1 < states


def test_little_memory_stops_the_ng_sets_alone():
    buckets, states = grown(ng_memory_unfixed=0)
    assert buckets > 1 == states


def test_ng_sets_grow_past_a_phases_budget_on_a_large_graph():
    assert grown(1, ng_excess=1)[1] == 1 < grown(1, ng_excess=1e9)[1]


def test_no_stage_has_more_states_than_the_checker_takes(monkeypatch):
    assert growth._MOST_STATES <= checker._MOST_STATES
    assert grown()[1] > 1
    monkeypatch.setattr(growth, "_MOST_STATES", 1)
    assert grown()[1] == 1
