"""Distances between points, and the ways to round them."""

from collections.abc import Callable

import numpy as np

from lagrange.errors import InvalidProblem

ROUNDINGS = ("nearest", "floor", "tenths", "none")
_RULES: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "nearest": (lambda distance: np.floor(distance + 0.5), "rounded to the nearest"),
    "floor": (np.floor, "rounded down"),
    "tenths": (lambda distance: np.floor(10 * distance + 1e-9) / 10, "cut to one decimal"),
    "none": (lambda distance: distance, "not rounded"),
    "ceiling": (np.ceil, "rounded up"),
    "next": (lambda distance: np.floor(distance + 1), "rounded up"),  # GEO's, even from 0
}
_EARTH_KM = 6371.0088  # the mean radius


def rounded(distance: np.ndarray, rounding: str | None, own_rule: str) -> tuple[np.ndarray, str]:
    """Distances under the user's rounding, or else the format's own, and words for it."""
    if rounding is not None and rounding not in ROUNDINGS:
        raise InvalidProblem(f"rounding is {rounding!r}, not one of {', '.join(ROUNDINGS)}")
    rule, words = _RULES[rounding or own_rule]
    return rule(distance), words


def is_too_fine_to_round(distance: np.ndarray) -> bool:
    """Whether most stops lie within 1 of the first, or within 0.5 of their nearest neighbour."""
    apart = distance > 0
    if not apart[0].any():
        return False
    nearest = distance.min(axis=1, where=apart, initial=np.inf)
    return bool(np.median(distance[0, apart[0]]) < 1 or np.median(nearest) < 0.5)


def euclidean(points: np.ndarray) -> np.ndarray:
    return np.sqrt(_squared(points))


def manhattan(points: np.ndarray) -> np.ndarray:
    return np.add.reduce([np.abs(axis[:, None] - axis) for axis in points.T])


def maximum(points: np.ndarray) -> np.ndarray:
    return np.maximum.reduce([np.abs(axis[:, None] - axis) for axis in points.T])


def pseudo_euclidean(points: np.ndarray) -> np.ndarray:
    """TSPLIB's ATT."""
    return np.sqrt(_squared(points) / 10)


def degrees(points: np.ndarray) -> np.ndarray:
    """Decimal degrees from TSPLIB's degrees.minutes."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def geographical(points: np.ndarray) -> np.ndarray:
    """TSPLIB's GEO, with its own values of pi and of the earth's radius."""
    latitude, longitude = (3.141592 * degrees(points) / 180).T
    q1 = np.cos(longitude[:, None] - longitude)
    q2 = np.cos(latitude[:, None] - latitude)
    q3 = np.cos(latitude[:, None] + latitude)
    return 6378.388 * np.arccos(np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1))


def decimal_geographical(points: np.ndarray) -> np.ndarray:
    """The GEOM of LKH and Concorde: metres between points in decimal degrees, latitude first."""
    return great_circle(points[:, ::-1]) * (6_378_388 / _EARTH_KM)


def great_circle(points: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
    """Kilometres between points given as longitude and latitude, by the haversine formula."""
    longitude, latitude = np.radians(points).T
    to_longitude, to_latitude = np.radians(points if others is None else others).T
    across = np.sin((longitude[:, None] - to_longitude) / 2) ** 2
    along = np.sin((latitude[:, None] - to_latitude) / 2) ** 2
    haversine = along + np.outer(np.cos(latitude), np.cos(to_latitude)) * across
    return 2 * _EARTH_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def _squared(points: np.ndarray) -> np.ndarray:
    total = np.zeros((len(points), len(points)))
    for axis in points.T:
        total += (axis[:, None] - axis) ** 2
    return total
