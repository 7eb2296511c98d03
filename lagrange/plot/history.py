"""The bounds of runs over time."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lagrange.modelling.lp_level import lp_level
from lagrange.plot.drawing import INK, ResultOrPath, axes, legend, matplotlib, shown
from lagrange.run.log import read_log
from lagrange.run.result import Record, Result, load_result
from lagrange.storage.files import decode, is_zip, naming_file, read_bytes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def bounds(
    *results: ResultOrPath, ax: "Axes | None" = None, labels: Sequence[str] | None = None
) -> "Axes":
    """Draw the bounds of one or more runs over time, and the LP's level where a run found it.

    Each run is a result, or the path of a saved result or a log. Returns the axes.
    """
    if not results:
        raise ValueError("give at least one result or log to draw")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise ValueError(f"labels must be a list of {len(results)} names, one for each run")
    runs = [load_run(source) for source in results]
    histories = [_history(run) for run in runs]
    names = _run_names(results, runs) if labels is None else labels
    ax = axes(ax)
    key = []
    for index, (history, name) in enumerate(zip(histories, names, strict=True)):
        seconds, lower, upper = _series(history)
        style: dict[str, Any] = {"color": f"C{index}", "drawstyle": "steps-post"}
        key += ax.plot(seconds, lower, label=shown(name), marker="o", markevery=[-1], **style)
        ax.plot(seconds, upper, linestyle="--", linewidth=1.2, **style)
    line = matplotlib("lines").Line2D
    key.append(line([], [], color=INK, label="lower bound"))
    key.append(line([], [], color=INK, linestyle="--", linewidth=1.2, label="best solution"))
    levels = [level for run in runs if (level := _lp_level(run)) is not None]
    if levels and len({run.fingerprint for run in runs if isinstance(run, Result)}) <= 1:
        key.append(ax.axhline(max(levels), color=INK, linestyle=":", label="LP bound"))
    _frame(ax, histories)
    legend(ax, key, drop=34)
    return ax


def load_run(source: ResultOrPath) -> Result | list[Record]:
    if isinstance(source, Result):
        return source
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a result or a path, not {source!r:.60}")
    return read_log(source) if _is_log(Path(source)) else load_result(source)


def _is_log(path: Path) -> bool:
    """A log may have any suffix, and is empty at first. Unlike a result, it names no format."""
    if path.is_file() and not path.stat().st_size:
        return True
    with naming_file(path):
        data = read_bytes(path)
        return not is_zip(data) and '"format"' not in decode(data)[0]


def _history(run: Result | list[Record]) -> list[Record]:
    """The records of a run, carried on to the moment at which it ended."""
    if not isinstance(run, Result):
        return run
    return [*run.history, Record(run.seconds, run.iterations, "", run.lower_bound, run.upper_bound)]


def _series(history: list[Record]) -> np.ndarray:
    """Seconds, lower and upper bounds, with NaN where there is nothing to draw yet."""
    rows = [(record.seconds, record.lower_bound, record.upper_bound) for record in history]
    series = np.array(rows or [(np.nan,) * 3], float).T
    series[np.isinf(series)] = np.nan
    if (series[1] > 0).any():
        series[1, series[1] == 0] = np.nan
    return series


def _run_names(sources: Sequence[ResultOrPath], runs: Sequence[Any]) -> list[str]:
    """The methods where they tell the runs apart, or else files or numbers."""
    methods = [run.method if isinstance(run, Result) else None for run in runs]
    files = [None if isinstance(source, Result) else Path(source) for source in sources]
    stems = [file and file.stem for file in files]
    names = []
    for index, (method, file) in enumerate(zip(methods, files, strict=True)):
        if method and methods.count(method) == 1:
            names.append(method)
        elif file is None:
            names.append(f"{method} {index + 1}")
        else:
            names.append(file.stem if stems.count(file.stem) == 1 else str(file))
    return names


def _lp_level(run: Result | list[Record]) -> float | None:
    """From a run of the LP, or from the record at which the LP raised another method's bound."""
    if isinstance(run, Result) and run.method == "lp":
        return lp_level(run)
    history, best, level = _history(run), 0.0, None
    for record in history:
        if record.stage == "lp" and best < record.lower_bound < np.inf:
            level = record.lower_bound
        best = record.lower_bound
    return level


def _frame(ax: "Axes", histories: list[list[Record]]) -> None:
    """Show the second half of each run, and let the first poor bounds run off the axes."""
    series = [_series(history) for history in histories]
    every = np.concatenate([run[1:].ravel() for run in series])
    halfway = [max(0, np.count_nonzero(run[0] <= run[0, -1] / 2) - 1) for run in series]
    late = np.concatenate([run[1:, at:].ravel() for run, at in zip(series, halfway, strict=True)])
    late = late[np.isfinite(late)]
    if late.size and late.max() > 0:
        margin = max(np.ptp(late), 0.05 * late.max())
        low = max(np.nanmin(every), late.min() - margin)
        high = min(np.nanmax(every), late.max() + margin / 2)
        ax.set_ylim(low - 0.1 * margin, high + 0.1 * margin)
    seconds = np.concatenate([run[0] for run in series])
    seconds = seconds[seconds > 0]
    if seconds.size and seconds.max() > 50 * seconds.min():
        ax.set_xscale("log")
        ax.set_xlim(max(seconds.min(), min(0.01, seconds.max() / 100)) / 1.2, seconds.max() * 1.3)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
    else:
        ax.set_xlim(left=0)
    ax.set(xlabel="seconds", ylabel="cost")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.25)
