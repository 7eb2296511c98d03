"""Maps that fill a picture of their own."""

import math
from typing import Any

from lagrange.formats.routes.itinerary import Itinerary, Plan
from lagrange.plot.drawing import keep_as_text, matplotlib, shown
from lagrange.plot.route import draw_plan, draw_route

_LINES, _COLUMNS = 55, 3  # of the list of stops beside a map
_COLUMN_INCHES = 1.9
_MOST_PANELS = 24  # more would be too small to read


def map_page(routes: Plan) -> Any:
    """A map of all vehicles and then one for each, or one large map beside a list of its stops."""
    # A bare Figure needs no display, whichever backend the user has chosen.
    figure_class = matplotlib("figure").Figure
    if len(routes) > _MOST_PANELS:
        figure = figure_class((12, 12), layout="constrained")
        draw_plan(figure.add_subplot(), routes)
        return figure
    if len(routes) > 1:
        across = math.ceil(math.sqrt(len(routes) + 1))
        down, side = math.ceil((len(routes) + 1) / across), min(6.0, 36 / across)
        figure = figure_class((side * across, side * down), layout="constrained")
        whole, *panels = (figure.add_subplot(down, across, at + 1) for at in range(len(routes) + 1))
        draw_plan(whole, routes)
    else:
        [route] = routes.values()
        columns = math.ceil(len(route.stops) / _LINES) if route.problem.names else 0
        columns, side = (columns, 9) if columns <= _COLUMNS else (0, 12)
        width = side + columns * _COLUMN_INCHES
        figure = figure_class((width, side))
        figure.set_layout_engine("constrained", rect=(0, 0, side / width, 1))
        panels = [figure.add_subplot()]
        for column in range(columns):
            _list_stops(figure, route, column, (side + column * _COLUMN_INCHES) / width)
    for ax, (vehicle, route) in zip(panels, routes.items(), strict=True):
        draw_route(ax, route, vehicle)
    return figure


def _list_stops(figure: Any, route: Itinerary, column: int, left: float) -> None:
    numbered = list(enumerate(route.stops, 1))[column * _LINES : (column + 1) * _LINES]
    lines = [
        str(number).rjust(3, "\N{FIGURE SPACE}") + "  " + shown(route.problem._name(stop), 22)
        for number, stop in numbered
    ]
    text = "\n".join(lines)
    keep_as_text([figure.text(left, 0.96, text, va="top", fontsize=8, linespacing=1.35)])
