"""Pictures of results. They need matplotlib, which the `plot` extra installs."""

import os
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lagrange.comparison import lp_level
from lagrange.files import blaming, decode, is_zip, read_bytes
from lagrange.mtsp.problem import MTSP
from lagrange.run.log import read_log
from lagrange.run.result import Record, Result, load_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["bounds", "tour"]

_Source = Result | str | os.PathLike[str]
_MOST_LABELS = 40  # more names than this would hide the tour
_ROUTE, _INK, _DEPOT = "C0", "0.2", "C3"


def bounds(
    *results: _Source, ax: "Axes | None" = None, labels: Sequence[str] | None = None
) -> "Axes":
    """Draw the bounds of one or more runs over time, and the LP's level where a run found it.

    Each run is a result, or the path of a saved result or a log. Returns the axes.
    """
    if not results:
        raise ValueError("give at least one result or log to draw")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise ValueError(f"labels must be a list of {len(results)} names, one for each run")
    runs = [_load(source) for source in results]
    histories = [_history(run) for run in runs]
    names = _run_names(results, runs) if labels is None else labels
    ax = _axes(ax)
    key = []
    for index, (history, name) in enumerate(zip(histories, names, strict=True)):
        seconds, lower, upper = _series(history)
        style: dict[str, Any] = {"color": f"C{index}", "drawstyle": "steps-post"}
        key += ax.plot(seconds, lower, label=_shown(name), marker="o", markevery=[-1], **style)
        ax.plot(seconds, upper, linestyle="--", linewidth=1.2, **style)
    line = _matplotlib("lines").Line2D
    key.append(line([], [], color=_INK, label="lower bound"))
    key.append(line([], [], color=_INK, linestyle="--", linewidth=1.2, label="best solution"))
    levels = [level for run in runs if (level := _lp_level(run)) is not None]
    if levels and len({run.fingerprint for run in runs if isinstance(run, Result)}) <= 1:
        key.append(ax.axhline(max(levels), color=_INK, linestyle=":", label="LP bound"))
    _frame(ax, histories)
    _legend(ax, key, drop=34)
    return ax


def tour(problem: MTSP, result: "_Source | Sequence[int]", ax: "Axes | None" = None) -> "Axes":
    """Draw a tour on its map, with the load as line width, or its load profile without a map.

    `result` is a result, the path of a saved one, or a tour. Returns the axes.
    """
    if not isinstance(problem, MTSP):
        raise ValueError(f"only an MTSP has a tour to draw, not {problem!r:.60}")
    stops = problem._plain(_tour_of(problem, result))
    load = problem._legs(stops)[0]
    ax = _axes(ax)
    if problem.coordinates is None:
        _draw_profile(ax, problem, stops, load)
    else:
        _draw_map(ax, problem, problem.coordinates[stops, :2], stops, load)
    ax.set_title(f"{problem.n} stops, cost {problem.cost(stops):,.8g}")
    return ax


def _load(source: _Source) -> Result | list[Record]:
    if isinstance(source, Result):
        return source
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"expected a result or a path, not {source!r:.60}")
    return read_log(source) if _is_log(Path(source)) else load_result(source)


def _is_log(path: Path) -> bool:
    """A log may have any suffix, and is empty at first. Unlike a result, it names no format."""
    if path.is_file() and not path.stat().st_size:
        return True
    with blaming(path):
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


def _run_names(sources: Sequence[_Source], runs: Sequence[Any]) -> list[str]:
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


def _tour_of(problem: MTSP, source: Any) -> Any:
    result = load_result(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(result, Result):
        return result
    if result.fingerprint != problem._fingerprint:
        raise ValueError("the result is of another problem, or the file was read in another way")
    if result.tour is None:
        raise ValueError(f"the result has no tour to draw: its status is {result.status}")
    return result.tour


def _draw_map(
    ax: "Axes", problem: MTSP, points: np.ndarray, stops: list[int], load: np.ndarray
) -> None:
    ends = np.roll(points, -1, axis=0)
    widest = float(np.clip(70 / np.sqrt(problem.n), 2, 8))
    widths = 0.6 + (widest - 0.6) * load / (load.max() or 1)
    legs = _matplotlib("collections").LineCollection(
        np.stack([points, ends], axis=1), linewidths=widths, colors=_ROUTE, capstyle="round"
    )
    ax.add_collection(legs)
    ax.plot(*points[1:].T, "o", color=_INK, markerfacecolor="white", markersize=widest * 0.7)
    key = ax.plot(*points[0], "s", color=_DEPOT, markersize=9, label="depot")
    for leg in (0, -1) if load[0] > load[-1] else ():
        style = {"color": _ROUTE, "linewidth": widths[leg], "label": f"load {load[leg]:,.6g}"}
        key.append(_matplotlib("lines").Line2D([], [], **style))
    if problem.n <= _MOST_LABELS:
        for name, point in zip(_stop_names(problem, stops), points, strict=True):
            text = ax.annotate(name, point, (6, 6), textcoords="offset points", fontsize="small")
            text.set_bbox({"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5})
            _keep_as_text([text])
    room = 0.04 * np.ptp(points, axis=0).max()  # for the names
    ax.update_datalim([points.min(axis=0) - room, points.max(axis=0) + room])
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    _legend(ax, key, drop=18)


def _draw_profile(ax: "Axes", problem: MTSP, stops: list[int], load: np.ndarray) -> None:
    edges = np.arange(problem.n + 1)
    ax.stairs(load, edges, color=_ROUTE, fill=True, alpha=0.25)
    ax.stairs(load, edges, color=_ROUTE, linewidth=1.5, baseline=None)
    ax.set(xlabel="stops made", ylabel="load on board", xlim=(0, problem.n))
    if problem.n <= _MOST_LABELS:
        names = _stop_names(problem, [*stops, stops[0]])
        upright = sum(map(len, names)) > 40
        ax.set_xticks(edges, names, rotation=90 * upright, fontsize="small")
        ax.set_xlabel("stop")
        _keep_as_text(ax.get_xticklabels())


def _stop_names(problem: MTSP, stops: list[int]) -> list[str]:
    return [_shown(problem.names[stop] if problem.names else stop, 24) for stop in stops]


def _shown(name: object, longest: int = 60) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _legend(ax: "Axes", key: list[Any], drop: float) -> None:
    """Put the key `drop` points below the axes, where it hides nothing."""
    below = _matplotlib("transforms").offset_copy(ax.transAxes, ax.figure, y=-drop, units="points")
    place: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": below,
    }
    longest = max(len(artist.get_label()) for artist in key)
    columns = max(1, 76 // (longest + 6))
    # Filled in afterwards, as matplotlib may drop a label that starts with an underscore.
    texts = ax.legend(
        key, [""] * len(key), fontsize="small", ncols=columns, frameon=False, **place
    ).get_texts()
    for text, artist in zip(texts, key, strict=True):
        text.set_text(artist.get_label())
    _keep_as_text(texts)


def _keep_as_text(texts: Sequence[Any]) -> None:
    """Users' names are neither mathematics nor TeX."""
    for text in texts:
        text.set(parse_math=False, usetex=False)


def _axes(ax: "Axes | None") -> "Axes":
    return _matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def _matplotlib(module: str) -> Any:
    try:
        return import_module(f"matplotlib.{module}")
    except ModuleNotFoundError as error:
        raise ImportError(
            "plots need the plot extra of lagrange-bounds: pip install matplotlib"
        ) from error
