"""The MTSP's families, as the benchmarks draw them. Those that need `data` are empty without it."""

import csv
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import lagrange
from lagrange import MTSP
from lagrange.mtsp.families import on_map

Named = Iterator[tuple[str, MTSP]]
Family = Callable[[Path | None], Named]


def drawn(make: Callable[[int, int], MTSP], sizes: tuple[int, ...], seeds: range) -> Family:
    return lambda _: ((f"{n}, seed {seed}", make(n, seed)) for n in sizes for seed in seeds)


def tight_towns(n: int, seed: int) -> MTSP:
    return MTSP(**on_map(n, seed, clustered=True, load_rate=0.3, spread=0.3))


def plane(n: int, seed: int) -> MTSP:
    return MTSP.random_map(n, seed, clustered=False)


def one_heavy_stop(n: int, power: int) -> MTSP:
    weights = np.ones(n)
    weights[n // 2] = 10.0**power
    return MTSP.latency(plane(n, power).fixed_cost, weights)


def files(names: str, shuffled: bool = False) -> Family:
    """Public instances by name. Shuffling keeps a file's order from hinting at a good tour."""

    def read(data: Path | None) -> Named:
        for name in names.split() if data else ():
            [path] = (p for p in data.glob(f"*/{name}.*") if p.suffixes[0] != ".opt")
            problem = lagrange.read(path)
            if shuffled:
                order = np.r_[0, 1 + np.random.default_rng(1).permutation(problem.n - 1)]
                problem = MTSP.latency(problem.arc_rate[np.ix_(order, order)])
            yield name, problem

    return read


def samples(names: str, seed: int = 1) -> Family:
    """150 points of each TSPLIB map, with the demands and the load rate of `plane`."""

    def draw(data: Path | None) -> Named:
        for name, whole in files(names)(data):
            rng = np.random.default_rng(seed)
            chosen = rng.choice(whole.n, 150, replace=False)
            distance = whole.arc_rate[np.ix_(chosen, chosen)]
            demand = np.r_[0, rng.integers(1, 31, 150)[1:]]
            yield f"part of {name}", MTSP(distance, demand, arc_rate=distance / demand.sum())

    return draw


def as_tsp(names: str) -> Family:
    return lambda data: (
        (f"{name} as a TSP", MTSP(problem.arc_rate, np.zeros(problem.n)))
        for name, problem in files(names)(data)
    )


def best_known(data: Path | None) -> dict[str, float]:
    """Published latency values, for the objective with which each file is read."""
    if data is None:
        return {}
    with (data / "mlp_reference.csv").open() as lines:
        return {
            entry["instance"]: float(entry["value"])
            for entry in csv.DictReader(lines)
            if (entry["convention"] == "path") == entry["instance"].startswith("TRP")
        }


def one_of_each_size(make: Callable[[int, int], MTSP]) -> Family:
    sizes = enumerate((150, 120, 90, 135), 401)
    return lambda _, sizes=tuple(sizes): ((f"{n}, seed {seed}", make(n, seed)) for seed, n in sizes)


# No setting was chosen on these seeds and maps.
MAIN_FAMILIES: dict[str, Family] = {
    "random": one_of_each_size(MTSP.random),
    "towns": one_of_each_size(MTSP.random_map),
    "plane": one_of_each_size(plane),
    "samples": samples("pr439 rat575 ali535 d657", seed=401),
    "latency": files("kroB150 gr137 pr124 ch130", shuffled=True),
}
_MAIN = 100, 120, 150
FAMILIES: dict[str, Family] = {
    "towns": drawn(MTSP.random_map, _MAIN, range(1, 4)),
    "tight-towns": drawn(tight_towns, _MAIN, range(1, 4)),
    "samples": samples("fl417 p654 gr666"),
    "plane": drawn(plane, _MAIN, range(1, 2)),
    "random": drawn(MTSP.random, (90, 100, 120, 150), range(1, 4)),
    "random-150": drawn(MTSP.random, (150,), range(201, 211)),
    "congested": drawn(MTSP.random_congested, (50, 100), range(1, 2)),
    "asymmetric": files("kro124p ftv170"),
    "cvrplib": files("E-n101-k8 X-n110-k13 X-n148-k46 M-n151-k12"),
    "tsp": as_tsp("kroA100"),
    "heavy": drawn(one_heavy_stop, (40, 50), range(2, 9, 2)),
    "clustered-latency": files("pr152 d198"),
    "latency": files(
        "gr120 pr124 bier127 ch130 pr136 gr137 pr144 ch150 kroA150 kroB150 pr152 u159"
        " si175 brg180 rat195 d198 kroA200 kroB200",
        shuffled=True,
    ),
    "random-records": drawn(MTSP.random, (120, 150), range(1, 6)),
    "fresh-towns": drawn(MTSP.random_map, (150,), range(201, 204)),
    "fresh-plane": drawn(plane, (150,), range(201, 204)),
    "latency-150": files(
        "gr120 pr124 bier127 ch130 pr136 gr137 pr144 ch150 kroA150 kroB150 pr152 u159"
    ),
    "latency-200": files("d198 kroA200 kroB200"),
    "latency-300": files("gr202 ts225 tsp225 pr226 gr229 gil262 pr264 a280 pr299 lin318"),
    "latency-500": files(
        "rd400 fl417 gr431 pr439 pcb442 d493 att532 ali535 si535 pa561 u574 rat575 p654 d657"
        " gr666 u724 TRP-S500-R1 TRP-S500-R2 TRP-S500-R3 TRP-S500-R4 TRP-S500-R5"
    ),
    "latency-1000": files("rat783 dsj1000 pr1002 TRP-S1000-R1"),
    "large-towns": drawn(MTSP.random_map, (300, 500, 1000), range(1, 2)),
    "large-plane": drawn(plane, (300, 500, 1000), range(1, 2)),
    "large-random": drawn(MTSP.random, (300, 1000), range(1, 2)),
    "huge-plane": drawn(plane, (5000,), range(1, 2)),
}
