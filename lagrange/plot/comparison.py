"""The gaps of a comparison's runs over time."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from lagrange.plot.drawing import axes, legend, shown
from lagrange.run.result import relative_gap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINEAR_BELOW = 0.01  # per cent, so that a gap of 0 has a place on the logarithmic axis


def gaps(rows: Iterable[Mapping[str, Any]], ax: "Axes | None" = None) -> "Axes":
    """Draw each run's gap to its problem's best solution over time, in a colour for each method.

    `rows` are those of `compare` with `seeds`, or of its JSON. Returns the axes.
    """
    runs = [row for row in rows if row.get("history")]
    if not runs:
        raise ValueError("no row has a history: give seeds to compare, such as seeds=[0]")
    best: dict[str, float] = {}
    for run in runs:
        cost = math.inf if run["upper_bound"] is None else run["upper_bound"]
        best[run["problem"]] = min(cost, best.get(run["problem"], math.inf))
    ax, methods, key = axes(ax), list(dict.fromkeys(run["method"] for run in runs)), {}
    for run in runs:
        records = [each for each in run["history"] if each["lower_bound"] is not None]
        [key[run["method"]]] = ax.plot(
            [each["seconds"] for each in records],
            [100 * relative_gap(each["lower_bound"], best[run["problem"]]) for each in records],
            color=f"C{methods.index(run['method'])}",
            label=shown(run["method"]),
            drawstyle="steps-post",
            marker="o",
            markevery=slice(-1, None),
            alpha=0.7,
        )
    ax.set_yscale("symlog", linthresh=_LINEAR_BELOW)
    ax.set(xscale="log", xlabel="seconds", ylabel="gap to the best solution (%)")
    ax.set_ylim(-_LINEAR_BELOW / 5, 130)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.grid(alpha=0.25)
    legend(ax, list(key.values()), drop=34)
    return ax
