"""A route on its map: true proportions, numbered stops, direction, and the load as line width."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lagrange.formats.routes.geography import is_geographic
from lagrange.formats.routes.itinerary import Itinerary, Plan
from lagrange.plot.colours import vehicle_colours
from lagrange.plot.drawing import INK, keep_as_text, legend, matplotlib, shown
from lagrange.plot.labels import place_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ROUTE, _DEPOT = "C0", "C3"
_MOST_NAMES, _MOST_NUMBERS = 60, 160  # more would hide the route
_ARROW_SPACING, _SHORTEST_ARROWED = 45, 16  # in points
_MOST_KEYS = 12
_REACHES = 0, 5, 10, 16, 24, 32


def draw_map(ax: "Axes", route: Itinerary, coordinates: np.ndarray) -> None:
    points = coordinates[route.walk, :2]
    if is_geographic(route.problem):
        points[:, 0] = np.unwrap(points[:, 0], period=360)  # a round may cross the date line
    n, load = len(route.stops), route.load[: len(points) - 1]
    widest = float(np.clip(28 / np.sqrt(n), 1.5, 5))
    widths = 0.7 + (widest - 0.7) * load / (load.max(initial=0) or 1)
    segments = np.stack([points[:-1], points[1:]], axis=1)
    style = {"linewidths": widths, "colors": ROUTE, "capstyle": "round", "alpha": 0.75}
    ax.add_collection(matplotlib("collections").LineCollection(segments, **style))
    dot = widest * 0.9 + 0.5
    ax.plot(*points[1:n].T, "o", color=INK, mfc="white", mew=dot / 6, markersize=dot)
    key = ax.plot(*points[0], "s", color=_DEPOT, markersize=7, label="depot", zorder=4)
    if route.walk[-1] != route.stops[0]:
        key += ax.plot(*points[-1], "D", color=_DEPOT, markersize=6, label="last stop", zorder=4)
    if route.peak_load and len(load) and np.ptp(load):
        for leg in load.argmax(), load.argmin():
            style = {"color": ROUTE, "linewidth": widths[leg], "label": f"load {load[leg]:,.6g}"}
            key.append(matplotlib("lines").Line2D([], [], **style))
    _frame(ax, route, points)
    legend(ax, key, drop=18)

    figure: Any = ax.figure
    figure.draw_without_rendering()  # arrows and labels need the final size of the axes
    scale = 72 / figure.dpi
    on_paper = ax.transData.transform(points) * scale
    _draw_arrows(ax, points, on_paper, widths)
    _draw_labels(ax, route, points[:n], on_paper, ax.bbox.get_points() * scale, dot / 2)


def draw_all(ax: "Axes", plan: Plan) -> None:
    """Each vehicle in a colour. The legs to and from the depot are faint, as they hide the rest."""
    key, every = [], []
    dot = float(np.clip(50 / np.sqrt(sum(len(route.stops) for route in plan.values())), 1.5, 5))
    for (vehicle, route), colour in zip(plan.items(), vehicle_colours(len(plan)), strict=True):
        points = route.problem.coordinates[route.walk, :2]
        if is_geographic(route.problem):
            points[:, 0] = np.unwrap(points[:, 0], period=360)
        every.append(points)
        ax.plot(*points.T, color=colour, linewidth=0.6, alpha=0.4)
        style: dict[str, Any] = {"color": colour, "linewidth": dot / 3, "markersize": dot}
        key += ax.plot(*points[1 : len(route.stops)].T, "o-", label=shown(vehicle, 24), **style)
    depot = ax.plot(*every[0][0], "s", color=INK, markersize=7, label="depot", zorder=4)
    _frame(ax, route, np.concatenate(every))
    legend(ax, depot + key * (len(key) <= _MOST_KEYS), drop=18)


def _frame(ax: "Axes", route: Itinerary, points: np.ndarray) -> None:
    aspect = 1.0
    if is_geographic(route.problem):
        aspect = 1 / max(np.cos(np.radians(points[:, 1].mean())), 0.01)
        ax.xaxis.set_major_formatter(lambda x, _: f"{(x + 180) % 360 - 180:.8g}°")
        ax.yaxis.set_major_formatter("{x:.8g}°")
    ax.margins(0.06)
    ax.set_aspect(aspect, adjustable="datalim")
    ax.tick_params(labelsize="small", colors="0.45")


def _draw_arrows(ax: "Axes", points: np.ndarray, on_paper: np.ndarray, widths: np.ndarray) -> None:
    """One in the middle of a leg every so often, on legs long enough to hold it."""
    steps, since = np.diff(on_paper, axis=0), np.inf
    for leg, length in enumerate(np.linalg.norm(steps, axis=1)):
        since += length
        if length >= _SHORTEST_ARROWED and since >= _ARROW_SPACING:
            angle, since = np.degrees(np.arctan2(steps[leg, 1], steps[leg, 0])), 0
            turn = matplotlib("transforms").Affine2D().rotate_deg(angle)
            head = [(1, 0), (-1, 0.7), (-0.5, 0), (-1, -0.7), (1, 0)]
            marker = matplotlib("markers").MarkerStyle(head, transform=turn)
            middle = points[leg : leg + 2].mean(axis=0)
            ax.plot(*middle, marker=marker, markersize=6 + 1.3 * widths[leg], color=ROUTE, mew=0)


def _draw_labels(
    ax: "Axes",
    route: Itinerary,
    points: np.ndarray,
    on_paper: np.ndarray,
    frame: np.ndarray,
    marker: float,
) -> None:
    """Numbers with names if all find room. Otherwise numbers alone, the roundest first."""
    n = len(points)
    size = 8 if n <= _MOST_NAMES else 6.5
    every = next(step for step in (1, 5, 10, 25, 50, n) if n <= step * _MOST_NUMBERS)
    order = [at for at in range(n) if at in (0, n - 1) or (at + 1) % every == 0]
    order.sort(key=lambda at: (at not in (0, n - 1), (at + 1) % 10 > 0, (at + 1) % 5 > 0))
    choices = [[str(at + 1) for at in range(n)]]
    if n <= _MOST_NAMES and route.problem.names is not None:
        names = [shown(route.problem._name(stop), 24) for stop in route.stops]
        form = "{} ({})" if all(map(str.isdecimal, names)) else "{} {}"
        choices.insert(0, [form.format(at + 1, name) for at, name in enumerate(names)])
    along = np.linspace(on_paper[:-1], on_paper[1:], 24 if n <= _MOST_NUMBERS else 4)
    for labels in choices:
        sizes = np.zeros((n, 2))
        sizes[order] = _sizes(ax, [labels[at] for at in order], size)
        placed = place_labels(
            on_paper[:n],
            sizes,
            order,
            frame=frame,
            marker=marker,
            reaches=_REACHES if every == 1 else _REACHES[1:4],
            avoid=along.reshape(-1, 2),
        )
        if len(placed) == len(order):
            break
    for at, centre in sorted(placed.items()):
        offset = centre - on_paper[at]
        style: dict[str, Any] = {"textcoords": "offset points", "annotation_clip": False}
        text = ax.annotate(labels[at], points[at], offset, ha="center", va="center", **style)
        text.set(fontsize=size, color="0.1", zorder=5, in_layout=False)
        text.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0})
        keep_as_text([text])
        if np.linalg.norm(edge := offset - offset.clip(-sizes[at] / 2, sizes[at] / 2)) > marker + 5:
            leader = {"arrowstyle": "-", "color": "0.4", "lw": 0.5, "shrinkA": 0, "shrinkB": marker}
            ax.annotate("", points[at], edge, arrowprops=leader, **style).set_in_layout(False)


def _sizes(ax: "Axes", labels: list[str], size: float) -> np.ndarray:
    """The width and the height of each label, in points."""
    probe = ax.text(0, 0, "", fontsize=size)
    keep_as_text([probe])
    sizes = []
    for label in labels:
        probe.set_text(label)
        sizes.append(probe.get_window_extent().size)
    probe.remove()
    return np.array(sizes) * 72 / ax.figure.dpi
