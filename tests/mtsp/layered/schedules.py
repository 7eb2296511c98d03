"""Schedules so weak that every stage has work to do on a problem small enough to enumerate."""

from dataclasses import replace
from functools import partial
from unittest.mock import patch

import lagrange
from lagrange.mtsp.auto.plan import solve_auto
from lagrange.mtsp.layered.schedule import SCHEDULE, Phase, Searching
from lagrange.mtsp.methods import METHODS
from lagrange.mtsp.piecewise import dive, engine

NO_ENUMERATION = replace(SCHEDULE, enumerated_nodes=0)
NO_LOCAL_SEARCH = replace(NO_ENUMERATION, local_search=False)


def brief(iterations, buckets=1, width=1):
    return Phase(
        iterations=iterations, core_edges=60, period=2, buckets=buckets, ng_work=1e5, width=width
    )


BRIEF_PHASES = replace(NO_ENUMERATION, phases=tuple(brief(4, buckets) for buckets in (1, 2, 4, 8)))
EAGER_COMBS = replace(
    SCHEDULE.combs, least_nodes=5, fixed_share=0, gap=1e9, step=0.2, settling=1, violation=-0.2
)
BRANCHING = replace(
    NO_LOCAL_SEARCH,
    phases=(brief(3, 2),),
    search=Searching(reach=0, reach_in_branch=0, last_beam_width=1, before_branching=0),
    branch=replace(brief(8), period=8, core_edges=5000),
)


def from_both_ends(schedule):
    return replace(schedule, search=replace(schedule.search, least_mirrored=1))


def steered(schedule, width):
    def steer(phase):
        return replace(phase, steered_from=0.0, scout_width=width)

    return replace(
        schedule, phases=tuple(map(steer, schedule.phases)), branch=steer(schedule.branch)
    )


def solve_with(schedule, problem, *method, **limits):
    with patch.dict(METHODS, {lagrange.Auto: partial(solve_auto, schedule=schedule)}):
        return lagrange.solve(problem, *method, **limits)


def solve_piecewise(problem, *method, **limits):
    """The default method without the layered relaxation."""
    with patch("lagrange.mtsp.layered.engine.fits", lambda *_: False):
        return solve_with(NO_ENUMERATION, problem, *method, **limits)


@patch.multiple(engine, _FIRST_ITERATIONS=150, _LEAST_PERIOD=5, _LONGEST_PERIOD=30)
@patch.multiple(dive, _ITERATIONS=60, _PERIOD=10)
def solve_briefly_piecewise(problem, *method, **limits):
    return solve_piecewise(problem, *method, **limits)
