"""Seeded changes to proofs. None may lead the checker to a false bound."""

import math
from dataclasses import replace

import numpy as np

import lagrange
from tests.mtsp.layered.schedules import BRANCHING, brief, from_both_ends, solve_with
from tests.support import CONGESTED_FORMS, FORMS, MAP_FORMS, optimum, small_problem

EVERY_FORM = FORMS + CONGESTED_FORMS + MAP_FORMS
REPEATABLE = {"time_limit": None, "memory_limit": 2**30, "threads": 1}
TWO_PHASES = from_both_ends(replace(BRANCHING, phases=(brief(2, 1), brief(2, 2))))


def branched(form, n, seed, **limits):
    problem = small_problem(form, n, seed)
    return problem, solve_with([BRANCHING, TWO_PHASES][seed % 2], problem, **REPEATABLE | limits)


def with_proof(result, proof):
    """As a forger would leave it: with a checksum that matches."""
    forged = replace(result, _proof=proof)
    return replace(forged, _checksum=forged._digest())


def _changed(proof, number, **fields):
    steps = list(proof.steps)
    steps[number] = steps[number]._replace(**fields)
    return proof._replace(steps=tuple(steps))


def _arrays(proof, number):
    return {name: np.array(array) for name, array in proof.steps[number].arrays.items()}


def drop_branch(proof, number, rng):
    kept, steps = {-1: -1}, []
    for at, step in enumerate(proof.steps):
        if at != number and step.parent in kept:
            kept[at] = len(steps)
            steps.append(step._replace(parent=kept[step.parent]))
    return proof._replace(steps=tuple(steps))


def move_split(proof, number, rng):
    load = proof.shared["load"]
    customer, most = proof.steps[number].split or (0, int(rng.integers(load.sum())))
    customer = int(rng.integers(len(load))) if rng.random() < 0.3 else customer
    return _changed(proof, number, split=(customer, max(0, most + int(rng.integers(-2, 3)))))


def hide_split(proof, number, rng):
    """One side poses as the whole."""
    heavy = [at for at, step in enumerate(proof.steps) if step.side]
    if not heavy:
        return proof
    number = heavy[number % len(heavy)]
    return _changed(drop_branch(proof, number, rng), proof.steps[number].parent, split=None)


def narrow_window(proof, number, rng):
    arrays = _arrays(proof, number)
    chosen = arrays["tail"] == rng.integers(len(proof.shared["load"]))
    end, change = [("low", 1), ("high", -1)][rng.integers(2)]
    arrays[end] += change * chosen
    return _with_links(proof, number, arrays, arrays["low"] <= arrays["high"])


def drop_links(proof, number, rng):
    arrays = _arrays(proof, number)
    return _with_links(proof, number, arrays, rng.random(len(arrays["low"])) > rng.random())


def _with_links(proof, number, arrays, kept):
    arrays |= {name: arrays[name][kept] for name in ("tail", "head", "low", "high", "theta")}
    return _changed(proof, number, arrays=arrays)


def raise_cutoff(proof, number, rng):
    return _changed(proof, number, searched=proof.bound * rng.choice([1, 2]))


def move_backward_bound(proof, number, rng):
    return _changed(proof, number, backward=proof.bound * rng.choice([0.5, 0.9, 1, 2]))


def alter_multipliers(proof, number, rng):
    arrays, name = _arrays(proof, number), rng.choice(list(_MULTIPLIERS))
    size = max(1, *(abs(arrays[each]).max(initial=0) for each in (name, "omega")))
    noise = np.rint(rng.normal(size=arrays[name].shape) * size * 10 ** rng.uniform(-2, 1))
    if name in ("omega", "mu", "visit") and rng.random() < 0.9:  # keep to the rules, mostly
        noise = (noise + noise.T if name == "mu" else noise) * (arrays[name] != 0)
    arrays[name] = arrays[name] + noise
    if name in ("stay", "enter") and rng.random() < 0.9:
        arrays[name] = abs(arrays[name])
    return _changed(proof, number, arrays=arrays)


def alter_ng_sets(proof, number, rng):
    n = len(proof.shared["load"])
    ng_sets = rng.integers(n, size=(n, rng.integers(4)))
    return _changed(proof, number, arrays=_arrays(proof, number) | {"watched": ng_sets})


def alter_order(proof, number, rng):
    before = np.array(proof.shared["before"])
    before[rng.integers(len(before))] = rng.integers(len(before))
    return proof._replace(shared={**proof.shared, "before": before})


_MULTIPLIERS = "omega", "mu", "visit", "theta", "stay", "enter"
MUTATIONS = (
    drop_branch,
    move_split,
    hide_split,
    narrow_window,
    drop_links,
    raise_cutoff,
    move_backward_bound,
    alter_multipliers,
    alter_ng_sets,
    alter_order,
)


def overclaiming(proof, best, rng):
    """Every leaf claims more than the optimum, so only the checker stands in the way."""
    bound = math.inf if rng.random() < 0.1 else (best + 1) * rng.uniform(1, 1.3)
    backward = best * rng.uniform(0.8, 1.1) if rng.random() < 0.5 else 0.0
    parents = {step.parent for step in proof.steps}
    steps = [
        step if number in parents else step._replace(searched=bound, backward=backward)
        for number, step in enumerate(proof.steps)
    ]
    return proof._replace(bound=bound, steps=tuple(steps))


def mutated_outcomes(form, n, seed, count):
    """Yield each mutation's name, and "refused", "weaker" or "complete". A false bound fails."""
    problem, result = branched(form, n, seed)
    best, rng = optimum(problem), np.random.default_rng(seed)
    assert lagrange.verify(problem, result, replay=True).complete, (form, n, seed)
    for turn in range(count if result._proof else 0):
        mutation = MUTATIONS[(seed + turn) % len(MUTATIONS)]
        proof = overclaiming(result._proof, best, rng) if rng.random() < 0.8 else result._proof
        number = int(rng.integers(len(proof.steps), size=2).max())  # seldom the first, if possible
        proof = mutation(proof, number, rng)
        try:
            checked = lagrange.verify(problem, with_proof(result, proof), replay=True)
        except ValueError:
            yield mutation.__name__, "refused"
        else:
            assert checked.lower_bound <= best * (1 + 1e-13), (form, n, seed, turn)
            yield mutation.__name__, "complete" if checked.complete else "weaker"
