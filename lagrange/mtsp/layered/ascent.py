"""A round of ascent: smoothed gradients on a core, and now and then the whole graph."""

import math
from dataclasses import dataclass

import numpy as np

from lagrange.mtsp.layered.core import CorePicker, Flow
from lagrange.mtsp.layered.dual import SmoothedDual
from lagrange.mtsp.layered.relaxation import LayeredRelaxation, Values
from lagrange.mtsp.layered.start import cost_unit
from subgradient import Momentum, ascend

_STEP = 0.04  # as a share of the temperature
_BLEND, _NOISE = 0.15, 0.02
_SM,_SL,_ST=.04,.06,1.5


@dataclass(frozen=True)
class Schedule:
    """The temperature, in cost units, falls from `hot` to `cold`, and the step with it."""

    iterations: int
    hot: float
    cold: float
    core_edges: int
    period: int
    """The most iterations between two looks at the whole graph."""
    seconds: float = math.inf


def ascend_layered(relaxation: LayeredRelaxation, schedule: Schedule) -> tuple[Values, Flow]:
    """Improve the multipliers. Returns the best values found and the last flow."""
    run, graph, n = relaxation.run, relaxation.graph, relaxation.costs.n
    best = relaxation.evaluate(relaxation.multipliers)
    run.check()  # ends the run if no walk is left
    unit, began = cost_unit(relaxation.problem, run), run.seconds
    dual = SmoothedDual(relaxation, unit, schedule.hot)
    picker = CorePicker(graph, schedule.core_edges, 0.2 * n * unit, run.check)
    dual.focus(picker.pick(best))
    iterations = min(schedule.iterations, run.limits.iterations - run.iterations)
    done, looked, period = 0.0, 0, 5
    # Each mu moves a whole row of prices with its neighbours, so it takes the shortest steps.
    scale = np.repeat([1, _SM, _SL * n, _ST * n**0.5 / len(graph.band)], dual.sizes)
    rule = Momentum(
        scale,
        lambda _: done,
        first_step=_STEP * schedule.hot,
        last_step=_STEP * schedule.cold,
        blend=_BLEND,
        noise=_NOISE,
        smooth=True,
    )
    for current in ascend(dual, dual.vector(best.multipliers), rule):
        done = max(current.iteration / iterations, (run.seconds - began) / schedule.seconds)
        dual.temperature = schedule.hot * (schedule.cold / schedule.hot) ** done
        if done >= 1 or current.iteration - looked >= period:
            values, flow = relaxation.evaluate(dual.multipliers(current.point)), dual.flow()
            best = max(best, values, key=lambda values: values.bound)
            looked, period = current.iteration, min(schedule.period, period + period // 2)
            if done < 1:
                dual.focus(picker.pick(values, flow))
        run.iterated()
    relaxation.multipliers = best.multipliers
    return best, flow
