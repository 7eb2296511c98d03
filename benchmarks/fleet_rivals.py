"""PyVRP's plans and VRPSolverEasy's bounds. The library depends on neither.

The solver's own library comes with VRPSolverEasy 0.1.3, and not with 0.1.4.
Both take one type of vehicle, routes that return, and distance as the only cost.
"""

import math
import multiprocessing
from contextlib import chdir
from importlib.util import find_spec
from tempfile import TemporaryDirectory

import numpy as np

from lagrange import Fleet

_OVERRUN = 1.5  # VRPSolverEasy is ended after this many times its limit


def applies(problem: Fleet, package: str) -> bool:
    plain = len(problem.capacity) == 1 and problem.end is None and problem.depot == 0
    return plain and not problem.load_cost and find_spec(package) is not None


def pyvrp_cost(problem: Fleet, seconds: float) -> float:
    """The cost of its plan after so long on one core, as we price it; inf if it breaks a rule."""
    import pyvrp

    n = problem.n
    duration = problem.distance if problem.duration is None else problem.duration
    windows = np.tile([0, np.inf], (n, 1)) if problem.windows is None else problem.windows
    service = np.zeros(n) if problem.service is None else problem.service
    opens, closes = _whole(windows[:, 0], np.ceil), _whole(windows[:, 1], np.floor)
    demand, stay = _whole(problem.demand, np.ceil), _whole(service, np.ceil)
    clients = [
        pyvrp.Client(j, [demand[j]], service_duration=stay[j], tw_early=opens[j], tw_late=closes[j])
        for j in range(1, n)
    ]
    vehicles = pyvrp.VehicleType(
        int(min(problem.vehicles[0], n - 1)),
        [_whole(problem.capacity, np.floor)[0]],
        tw_early=opens[0],
        tw_late=closes[0],
    )
    matrices = _whole(problem.distance, np.rint), _whole(duration, np.ceil)
    for matrix in matrices:
        np.fill_diagonal(matrix, 0)
    places = [pyvrp.Location(0, 0) for _ in range(n)]
    data = pyvrp.ProblemData(
        places, clients, [pyvrp.Depot(0)], [vehicles], *([m] for m in matrices)
    )
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=1, collect_stats=False).best
    stops = ([1 + visit.idx for visit in route if visit.is_client()] for route in best.routes())
    return problem.cost([[0, *route] for route in stops])


def _whole(values: np.ndarray, rounding: np.ufunc) -> np.ndarray:
    """In thousandths. A decimal that is a whole number of them is not moved."""
    return rounding(np.round(np.minimum(values * 1000.0, 2.0**40), 5)).astype(np.int64)


def vrpsolver_bound(problem: Fleet, seconds: float) -> float:
    """For a symmetric problem with whole demands and no windows; nan if it gives no bound."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        answer = pool.apply_async(_vrpsolver_bound, (problem, seconds))
        try:
            return answer.get(_OVERRUN * seconds + 10)
        except multiprocessing.TimeoutError:
            return math.nan


def _vrpsolver_bound(problem: Fleet, seconds: float) -> float:
    from VRPSolverEasy.src.solver import Model, ModelError

    model, n = Model(), problem.n
    vehicles = int(min(problem.vehicles[0], n))
    model.add_vehicle_type(
        1, 0, 0, capacity=int(problem.capacity[0]), var_cost_dist=1, max_number=vehicles
    )
    model.add_depot(0)
    for j in range(1, n):
        model.add_customer(j, demand=int(problem.demand[j]))
        for i in range(j):
            model.add_link(i, j, distance=float(problem.distance[i, j]))
    model.set_parameters(math.ceil(seconds), upper_bound=1e9, print_level=-2)
    try:
        with TemporaryDirectory() as folder, chdir(folder):  # it leaves a file behind
            model.solve()
    except ModelError as error:  # it cannot be unpickled
        raise RuntimeError(f"VRPSolverEasy: {error}") from None
    return model.statistics.best_lb or math.nan
