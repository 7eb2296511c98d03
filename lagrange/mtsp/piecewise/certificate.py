"""The piecewise relaxation's certificate, and the point that a resumed run takes from it."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from lagrange.mtsp.costs import depot_swap
from lagrange.mtsp.hints import borrowed
from lagrange.mtsp.piecewise.knots import KNOTS
from lagrange.mtsp.piecewise.structure import SIGNED, Cuts, Multipliers, Point, Structure
from lagrange.mtsp.problem import MTSP
from lagrange.routing.sets import Arcs, Lists
from lagrange.run.hint import MALFORMED, Borrowed
from lagrange.run.run import Run
from lagrange.run.warm_start import fit_arrays

NAME = "piecewise"
_INDICES = "tail", "head", "member", "member_of", "set", "pivot"


def arrays_of(
    problem: MTSP, size: np.ndarray, point: Point, tails: np.ndarray, going: np.ndarray
) -> dict[str, np.ndarray]:
    (arcs, cuts, _), (_, presence, stay, level, enter, ends) = point
    swap, members = depot_swap(problem), cuts.members
    indices = swap[arcs.tail], swap[arcs.head], swap[members.items], members.owners
    named = zip(_INDICES, (*indices, cuts.set, swap[cuts.pivot]), strict=True)
    arrays = {"size": size[swap], "share": tails, "going": going[swap], "presence": presence}
    arrays |= {"stay": stay, "level": level, "enter": enter, "ends": ends}
    return arrays | {name: column.astype(np.int32) for name, column in named}


def saved_point(problem: MTSP, run: Run, most: float) -> Point | None:
    """That of the run's certificate or hint, if it is fit for use. `share` is all a tail pays."""
    if run.certificate is not None and run.certificate.relaxation == NAME:
        return _checked_point(problem, run.certificate.multipliers, most)
    if (hint := borrowed(problem, run, NAME)) is not None:
        with suppress(*MALFORMED):
            return _checked_point(problem, _moved(problem, hint), most)
    return None


def _moved(problem: MTSP, hint: Borrowed) -> dict[str, np.ndarray]:
    """A similar problem's arrays for our nodes. A new stop has its twin's arcs and sets."""
    from scipy.sparse import csr_array  # slow to import

    old = {name: np.asarray(array) for name, array in hint.arrays.items()}
    n, swap = problem.n, depot_swap(problem)
    shape = len(old["size"]), len(old["size"])
    numbers = csr_array((1 + np.arange(len(old["tail"])), (old["tail"], old["head"])), shape)
    ours = numbers[hint.twin][:, hint.twin].tocoo()
    ring = np.arange(1, n)  # so that every customer has two neighbours
    arcs = Arcs.between([(ours.row, ours.col), (ring, np.roll(ring, 1))], n)
    source = numbers[hint.twin[arcs.tail], hint.twin[arcs.head]] - 1
    share = np.where(source[:, None] < 0, old["going"][hint.twin[arcs.tail]], old["share"][source])
    shape = len(old["enter"]), len(old["size"])
    members = csr_array((np.ones(len(old["member"])), (old["member_of"], old["member"])), shape)
    owner, member = members[:, hint.twin].nonzero()
    sets, owner = np.unique(owner, return_inverse=True)
    pivot = hint.ours(old["pivot"])
    return {
        "tail": swap[arcs.tail],
        "head": swap[arcs.head],
        "share": share,
        "member": swap[member],
        "member_of": owner,
        "set": np.searchsorted(sets, old["set"][pivot > 0]),
        "pivot": swap[pivot[pivot > 0]],
        "presence": old["presence"][pivot > 0],
        "stay": old["stay"][sets],
        "enter": old["enter"][sets],
        "level": old["level"],
        "ends": old["ends"],
    }


def _checked_point(problem: MTSP, given: Mapping[str, np.ndarray], most: float) -> Point | None:
    n = problem.n
    arcs, items, sets, cuts = (
        np.size(given.get(name, ())) for name in ("tail", "member", "enter", "pivot")
    )
    shapes = dict(zip(_INDICES, zip((arcs, arcs, items, items, cuts, cuts)), strict=True))
    rows = {"share": (arcs, KNOTS), "presence": (cuts, KNOTS), "stay": (sets, KNOTS)}
    saved = fit_arrays(given, shapes | rows | {"level": (KNOTS,), "enter": (sets,), "ends": (2,)})
    if saved is None:
        return None
    limits = zip(_INDICES, (n, n, n, sets, sets, n), strict=True)
    if not all(((saved[x] >= 0) & (saved[x] < most)).all() for x, most in limits):
        return None
    tail, head, member, owner, set_of, pivot = (saved.pop(x).astype(np.int64) for x in _INDICES)
    tail, head, member, pivot = (
        depot_swap(problem)[nodes].astype(np.int64) for nodes in (tail, head, member, pivot)
    )
    candidates, keys = Arcs.between([(tail, head)], n), owner * n + member
    fit = (
        np.array_equal(candidates[:2], (tail, head))
        and np.diff(candidates.first)[1:].min() >= 2
        and (np.diff(owner) >= 0).all()
        and len(np.unique(owner)) == sets
        and len(np.unique(keys)) == items
        and member.all()
        and np.isin(set_of * n + pivot, keys).all()
    )
    if not fit:
        return None
    members = Lists.of(np.bincount(owner, minlength=sets), member)
    structure = Structure.of(candidates, Cuts(members, set_of, pivot))
    tails, *others = (
        rows.clip(0 if name in SIGNED else -most, most) for name, rows in saved.items()
    )
    return Point(structure, Multipliers(tails, *others))
