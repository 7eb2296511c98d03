"""A comparison's means and worst values, by size and method."""

from collections import defaultdict
from statistics import fmean
from typing import Any

Row = dict[str, Any]


def by_size_and_method(rows: list[Row]) -> list[Row]:
    """Failed runs are counted, and left out of the figures. Unread problems have no size."""
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["nodes"] is None, row["nodes"])):
        groups[row["nodes"], row["method"]].append(row)
    return [_summary(nodes, method, runs) for (nodes, method), runs in groups.items()]


def _summary(nodes: int | None, method: str, runs: list[Row]) -> Row:
    ended = [run for run in runs if run["seconds"] is not None]
    # A proof that there is no solution leaves no gap.
    gaps = [0.0 if run["status"] == "infeasible" else run["gap_to_best"] for run in ended]
    seconds = [run["seconds"] for run in ended]
    return {
        "nodes": nodes,
        "method": method,
        "runs": len(runs),
        "optimal": sum(run["status"] == "optimal" for run in runs),
        "failed": len(runs) - len(ended),
        "mean_gap_to_best": fmean(gaps) if ended else None,
        "worst_gap_to_best": max(gaps, default=None),
        "mean_seconds": fmean(seconds) if ended else None,
        "worst_seconds": max(seconds, default=None),
        "worst_problem": ended[gaps.index(max(gaps))]["problem"] if any(gaps) else None,
    }
