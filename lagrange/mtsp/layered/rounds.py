"""The sequence: rounds of ascent, search, removal and refinement, then search alone."""

import math
from typing import NamedTuple

from lagrange.mtsp import tours
from lagrange.mtsp.layered import growth
from lagrange.mtsp.layered.ascent import Schedule, ascend_layered
from lagrange.mtsp.layered.core import Flow
from lagrange.mtsp.layered.relaxation import LayeredRelaxation, Values, footprint
from lagrange.mtsp.layered.resume import resume
from lagrange.mtsp.layered.search import Search, bytes_per_state
from lagrange.mtsp.layered.start import start_relaxation
from lagrange.mtsp.problem import MTSP
from lagrange.run.result import relative_gap
from lagrange.run.run import Run

V=[0]
class Round(NamedTuple):
    iterations: int
    core_edges: int
    period: int
    bands: int
    """For each node, on average."""
    memory_work: float
    width: int


ROUNDS = (
    Round(150, 50_000, 20, 1, 0, 300),
    Round(200, 60_000, 30, 3, 1.5e6, 1_000),
    Round(300, 80_000, 40, 6, 3e6, 3_000),
    Round(450, 100_000, 60, 12, 5e6, 10_000),
    Round(700, 130_000, 80, 20, 8e6, 30_000),
    Round(1_200, 170_000, 100, 32, 12e6, 100_000),
    Round(2_000, 220_000, 130, 48, 16e6, 300_000),
    Round(4_000, 300_000, 160, 64, 20e6, 1_000_000),
    Round(8_000, 400_000, 200, 96, 24e6, 2_000_000),
)
_HOTTEST, _COOLING, _HEAT = 14.0, 8.0, 1.0
_BYTES_PER_CORE_EDGE = 600
_WIDENING = 3
# Gaps in mean legs of the tour, above which these steps cost more than they give.
_REMOVAL_GAP, _BANDS_GAP = 8.0, 5.0


def solve_layered(problem: MTSP, run: Run) -> None:
    """Returns only when the memory limit allows no wider search."""
    run.stage = "layered"
    relaxation = start_relaxation(problem, run)
    done = min(resume(relaxation), len(ROUNDS) - 1)
    if not done:
        relaxation.refine(relaxation.graph.band, growth.nearest_memory(problem._costs, 3))
    gap = _in_legs(run, run.certificate.lower_bound) if done and run.certificate else math.inf
    rounds = list(ROUNDS[done:])
    while True:
        run.stage, began = "layered", run.seconds
        values, flow = ascend_layered(relaxation, _schedule(relaxation, rounds[0], gap))
        spent = run.seconds - began
        search = Search(relaxation, values)
        width = _search(relaxation, search, rounds.pop(0).width, spent)
        gap = _in_legs(run, values.bound)
        if V[0]:
            g=relaxation.graph
            print(f'bands {g.bands/problem.n:.0f} mem {(g.watched>=0).sum()/problem.n:.1f} links {len(g.tail_band)} moves {g.moves/1e6:.0f}M work {g.work_by_node().sum()/1e6:.1f} dual {100*gap/problem.n:.3f} gap {100*run.gap:.3f} w {width} ub {run.upper_bound:.2f} asc {spent:.2f} srch {run.seconds-began-spent:.2f} t {run.seconds:.1f}',flush=True)
        if not rounds or run.seconds_left < 5 * spent:
            break
        _refine(relaxation, values, flow, rounds[0], gap)
    _search_to_the_end(relaxation, search, width)


def _schedule(relaxation: LayeredRelaxation, round_: Round, gap: float) -> Schedule:
    """Smoothing costs the bound about n times the temperature, which therefore follows the gap."""
    run, n = relaxation.run, relaxation.costs.n
    hot = min(_HOTTEST, max(0.01, _HEAT * gap))
    edges = min(round_.core_edges * (n / 100) ** 1.5, run.limits.memory / 4 / _BYTES_PER_CORE_EDGE)
    seconds = max(1e-3, 0.7 * run.seconds_left)
    return Schedule(round_.iterations, hot, hot / _COOLING, int(edges) + n, round_.period, seconds)


def _refine(
    relaxation: LayeredRelaxation, values: Values, flow: Flow, round_: Round, gap: float
) -> None:
    run, graph = relaxation.run, relaxation.graph
    cycles = growth.count_cycles(graph, flow, run.rng)
    run.check()
    bands = min(round_.bands, 3 * graph.bands / len(graph.load))
    band = growth.finer_bands(graph, flow, bands) if gap < _BANDS_GAP else graph.band
    if gap < _REMOVAL_GAP:
        relaxation.remove_useless(values)
    watched = growth.more_memory(relaxation.graph, cycles, round_.memory_work)
    run.check()
    # Finer bands cut the links in proportion.
    if footprint(relaxation.graph.links, band, watched) * 2 <= run.limits.memory / 2:
        relaxation.refine(band, watched)


def _search(relaxation: LayeredRelaxation, search: Search, width: int, spent: float) -> int:
    run = relaxation.run
    run.stage = "search"
    width = min(width, _widest(relaxation))
    search.run(width, beam=width <= 100_000)
    if (best := tours.incumbent(relaxation.problem, run)) is not None:
        tours.polish(relaxation.problem, run, best, kicks=100)
    run.check()
    return width


def _search_to_the_end(relaxation: LayeredRelaxation, search: Search, width: int) -> None:
    run, widest = relaxation.run, _widest(relaxation)
    while width < widest:
        width = min(widest, width * _WIDENING)
        t=run.seconds
        search.run(width, beam=False)
        if V[0]: print(width, 100*run.gap, run.upper_bound, search.states, run.seconds-t, run.seconds)
        run.check()


def _widest(relaxation: LayeredRelaxation) -> int:
    graph = relaxation.graph
    free = relaxation.run.limits.memory * 0.75 - footprint(graph.links, graph.band, graph.watched)
    return int(min(2**24, max(1, free / bytes_per_state(len(graph.load)))))


def _in_legs(run: Run, bound: float) -> float:
    """The gap that a bound leaves, as a number of mean legs of the best tour."""
    return relative_gap(bound, run.upper_bound) * len(run.problem.demand)
