"""The routes in an answer of VROOM, or of openrouteservice's optimisation."""

import re
from typing import Any

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.routes.visits import Listed, Stops, Visit
from lagrange.formats.text.names import Names
from lagrange.formats.text.source import Source
from lagrange.storage.documents import _parse_json

_MARK = re.compile(r'"steps"\s*+:\s*+\[\s*+\{|"error"\s*+:')
_OURS = re.compile(r'"format"\s*+:\s*+"lagrange-')
_OBJECT = re.compile(r"\s*+(?:(?://|```).*+\s*+)?\{")  # the parser says why a remark is unfit
_NO_VISITS = "start", "end", "break"
_SAME_PLACE = 1e-5  # degrees, or about a metre


def is_vroom(source: Source) -> bool:
    """A result of ours has steps too, in its proof."""
    text = source.text
    return bool(_OBJECT.match(text) and _MARK.search(text) and not _OURS.search(text))


def vroom_routes(source: Source, stops: Stops) -> Listed:
    answer = _parse_json(source.text, {})
    if answer.get("error"):
        raise InvalidProblem(f"VROOM answered {answer['error']!s:.200}")
    try:
        routes = [
            (route, [step for step in route["steps"] if step.get("type") not in _NO_VISITS])
            for route in answer["routes"]
        ]
    except (KeyError, TypeError, AttributeError):
        raise InvalidProblem("VROOM's answer must have routes, each with a list of steps") from None
    nodes = iter(_nodes([step for _, steps in routes for step in steps], stops))
    return [
        (
            str(route.get("description") or f"Vehicle {route.get('vehicle', number)}"),
            [Visit(str(step.get("description") or _id(step)), next(nodes)) for step in steps],
        )
        for number, (route, steps) in enumerate(routes, 1)
    ]


def _id(step: dict[str, Any]) -> Any:
    return step.get("id", step.get("job"))


def _nodes(steps: list[dict[str, Any]], stops: Stops) -> list[int | None]:
    """By whichever field finds the most stops. Among equals, the surest comes first."""
    n, ids = len(stops.names), [_id(step) for step in steps]
    names = Names(stops.names)
    labels = [Names(texts) for texts in stops.columns.values() if len(set(texts)) == n]
    readings = [
        *([x.find(str(step.get("description"))) for step in steps] for x in (names, *labels)),
        [_at_place(step.get("location"), stops) for step in steps],
        [names.find(str(number)) for number in ids],
        [_position(step.get("location_index"), n) for step in steps],
        *([x.find(str(number)) for number in ids] for x in labels),
        [_position(number, n) for number in ids],
    ]
    return max(readings, key=stops.count)


def _position(value: Any, n: int) -> int | None:
    return value if type(value) is int and 0 <= value < n else None


def _at_place(location: Any, stops: Stops) -> int | None:
    is_pair = isinstance(location, list) and len(location) == 2
    if stops.coordinates is None or not is_pair or {*map(type, location)} - {int, float}:
        return None
    near = np.flatnonzero((abs(stops.coordinates[:, :2] - location) < _SAME_PLACE).all(axis=1))
    return int(near[0]) if len(near) == 1 else None
