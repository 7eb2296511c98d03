"""The layered relaxation's certificate: one snapshot for each removal, then the last evaluation."""

from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from lagrange.mtsp.costs import depot_swap
from lagrange.mtsp.layered.relaxation.graph import Graph, Links
from lagrange.mtsp.layered.relaxation.prices import Multipliers
from lagrange.mtsp.problem import MTSP
from lagrange.routing.clusters import Clusters


class Layers(NamedTuple):
    """What all snapshots share."""

    load: np.ndarray
    clusters: Clusters


class Snapshot(NamedTuple):
    links: Links
    bucket: np.ndarray
    ng_sets: np.ndarray
    multipliers: Multipliers

    @staticmethod
    def of(graph: Graph, multipliers: Multipliers) -> "Snapshot":
        return Snapshot(graph.links, graph.bucket, graph.ng_sets, multipliers)

    def renumbered(self, swap: np.ndarray) -> "Snapshot":
        """From our numbering of the nodes to the caller's, or back."""
        if swap[0] == 0:
            return self
        tick, omega, mu, visit, *others, labels = self.multipliers
        others.append(np.ascontiguousarray(labels[:, swap]) if labels.size else labels)
        return Snapshot(
            self.links._replace(tail=swap[self.links.tail], head=swap[self.links.head]),
            self.bucket[:, swap],
            np.r_[swap, -1][self.ng_sets[swap]],
            Multipliers(tick, omega[:, swap], mu[np.ix_(swap, swap)], visit[swap], *others),
        )


def certificate_arrays(
    problem: MTSP, layers: Layers, snapshots: Sequence[Snapshot]
) -> dict[str, np.ndarray]:
    (load, clusters), swap = layers, depot_swap(problem)
    arrays = {"load": load[swap], "cluster": clusters.own[swap], "parent": clusters.parent}
    arrays = {name: array.astype(np.int32) for name, array in arrays.items()}
    for number, snapshot in enumerate(snapshots):
        arrays |= {f"{name}_{number}": y for name, y in snapshot_arrays(problem, snapshot).items()}
    return arrays


def snapshot_arrays(problem: MTSP, snapshot: Snapshot) -> dict[str, np.ndarray]:
    links, bucket, ng_sets, multipliers = snapshot.renumbered(depot_swap(problem))
    parts = links._asdict() | {"band": bucket, "watched": ng_sets} | multipliers._asdict()
    absent = () if len(multipliers.comb) else Multipliers._field_defaults
    return {name: np.asarray(part) for name, part in parts.items() if name not in absent}


def on_layers(problem: MTSP, layers: Layers, arrays: Mapping[str, np.ndarray]) -> bool:
    """Whether a certificate has these loads and clusters."""
    ours = certificate_arrays(problem, layers, [])
    return all(np.array_equal(arrays.get(name, -1), array) for name, array in ours.items())


def saved_snapshots(
    problem: MTSP, layers: Layers, arrays: Mapping[str, np.ndarray]
) -> list[Snapshot]:
    """A certificate's snapshots, unchecked and renumbered. Cuts on other clusters are left out."""
    numbers = list(takewhile(lambda number: f"tick_{number}" in arrays, count()))
    if not on_layers(problem, layers, arrays):
        stay = np.zeros((layers.load.sum() + 1, layers.clusters.size), int)
        arrays = dict(arrays)
        for number in numbers:
            arrays |= {f"stay_{number}": stay, f"enter_{number}": stay[0]}
    return [saved_snapshot(problem, arrays, f"_{number}") for number in numbers]


def saved_snapshot(problem: MTSP, arrays: Mapping[str, np.ndarray], suffix: str = "") -> Snapshot:
    """The inverse of `snapshot_arrays`, unchecked."""

    def named(*names: str) -> list[Any]:
        return [np.asarray(arrays[name + suffix]) for name in names]

    bucket, ng_sets = named("band", "watched")
    absent = () if "comb" + suffix in arrays else Multipliers._field_defaults
    multipliers = Multipliers(*named(*(x for x in Multipliers._fields if x not in absent)))
    links = Links(*named(*Links._fields))
    return Snapshot(links, bucket, ng_sets, multipliers).renumbered(depot_swap(problem))
