"""One small round, for the tests that write it in many ways."""

import itertools
import shlex

NAMES = ["Yard", "Mill", "Farm", "Quay", "Kiln"]
LOADS = [0, 10, 40, 5, 25]
PLANE = [(0, 0), (4, 0), (9, 3), (5, 8), (-2, 6)]
GLOBE = [
    (48.1012, 11.4013),
    (48.1234, 11.4528),
    (48.1519, 11.4391),
    (48.1376, 11.3674),
    (48.0921, 11.3482),
]
ROADS = [[0, 4, 10, 9, 7], [5, 0, 6, 8, 9], [11, 6, 0, 7, 12], [9, 8, 6, 0, 7], [6, 9, 12, 8, 0]]
# The least costs, by enumeration.
ON_PLANE, ON_GLOBE, BY_ROAD = 43.61703, 33.947032, 44.0625


def stops(points=PLANE, **columns):
    """Rows of names, points and further columns. An underscore in a heading is a space."""
    axes = ["X", "Y"] if points is PLANE else ["Lat", "Lon"] if points else []
    header = ["Name", *axes, *(heading.replace("_", " ") for heading in columns)]
    cells = zip(NAMES, points or [()] * 5, *columns.values(), strict=True)
    return [header, *([name, *point, *own] for name, point, *own in cells)]


def labelled(rows=ROADS, corner=None, names=NAMES):
    return [[corner, *names], *([name, *row] for name, row in zip(names, rows, strict=True))]


def scaled(factor):
    return [[factor * value for value in row] for row in ROADS]


def csv(rows, mark=","):
    def text(cell):
        return "" if cell is None else f'"{cell}"' if mark in str(cell) else str(cell)

    return "".join(mark.join(map(text, row)) + "\n" for row in rows)


def least_cost(problem):
    others = [node for node in range(problem.n) if node != problem.depot]
    return min(problem.cost([problem.depot, *rest]) for rest in itertools.permutations(others))


def options(flags):
    """The arguments of `load` that a command line's flags stand for."""
    words, given = shlex.split(flags), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_")
        if name == "column":
            given.setdefault("columns", {}).update([value.split("=", 1)])
        elif name == "sheet":
            given.setdefault("sheet", []).append(value)
        else:
            is_number = name in ("matrix", "vehicles", "empty_cost", "load_cost", "speed")
            given[name] = int(value) if is_number else value
    return given
