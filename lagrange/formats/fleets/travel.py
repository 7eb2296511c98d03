"""Travel times: from a second matrix, from a speed, or from the file of distances."""

import math
import os
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lagrange.errors import InvalidProblem
from lagrange.formats.distances import great_circle
from lagrange.formats.fleets.clock import SECONDS
from lagrange.formats.matrices.finding import aligned, separate_matrix
from lagrange.formats.sites import Sites
from lagrange.formats.terms import Terms
from lagrange.formats.text.frames import source_name
from lagrange.formats.text.headings import heading_words
from lagrange.formats.text.source import Source
from lagrange.formats.text.units import dimension, factor, unit_in

_SLOWEST, _FASTEST = 3, 130  # km/h. They are less than 60 times apart, so one unit fits at most.
_SAMPLE = 100  # stops


class Travel(NamedTuple):
    times: np.ndarray
    unit: str
    """s, min or h, or empty if it is not known."""
    origin: str


def find_travel(source: Source, sites: Sites, terms: Terms) -> Travel | None:
    if terms.durations is not None and terms.speed is not None:
        raise InvalidProblem("give --durations or --speed, not both")
    if terms.durations is not None:
        return _from_file(terms.durations, source, sites)
    unit = sites.details.distance_unit
    if terms.speed is not None:
        if not isinstance(terms.speed, Real) or not 0 < float(terms.speed) < math.inf:
            raise InvalidProblem(f"the speed is {terms.speed!r:.40}: give km/h, above 0")
        if unit in SECONDS:
            raise InvalidProblem("--speed does not apply, as the distances are travel times")
        hours = sites.distance * factor(unit or "km", "km") / float(terms.speed)
        return Travel(
            hours, "h" if unit else "", f"a speed of {terms.speed:g}" + " km/h" * bool(unit)
        )
    if sites.duration is not None:
        return Travel(sites.duration, sites.duration_unit, "the durations beside the distances")
    return Travel(sites.distance, unit, "the distances") if unit in SECONDS else None


def in_seconds(travel: Travel, source: Source, sites: Sites, terms: Terms) -> np.ndarray:
    """An unknown unit is guessed only where one alone gives the speed of a road vehicle."""
    if travel.unit:
        return travel.times * SECONDS[travel.unit]
    if terms.speed is not None:
        source.warn("the distances have no unit, and for --speed are taken for kilometres")
        return travel.times * SECONDS["h"]
    pace = _kilometres_per_unit(travel.times, sites)
    for unit, seconds in SECONDS.items():
        if _SLOWEST <= (speed := pace * SECONDS["h"] / seconds) <= _FASTEST:
            source.warn(
                f"the travel times have no unit, and are taken for {unit}, "
                f"which makes the usual speed {speed:.0f} km/h"
            )
            return travel.times * seconds
    raise InvalidProblem(
        "the travel times have no unit: give them with --durations in a file whose name has "
        "the word seconds, minutes or hours, such as minutes.csv"
    )


def _from_file(path: Any, source: Source, sites: Sites) -> Travel:
    if sites.table is None:
        raise InvalidProblem("--durations needs a table of stops; for this file, give --speed")
    matrix = separate_matrix(path, sites.table, source, times=True)
    name = os.path.basename(source_name(path))
    if matrix.unit and matrix.unit not in SECONDS:
        raise InvalidProblem(f"{name} holds distances in {matrix.unit}, and no travel times")
    named = (unit_in(word) for word in heading_words(name) if len(word) > 1)
    unit = matrix.unit or next((unit for unit in named if unit in SECONDS), "")
    return Travel(aligned(matrix, sites.table, source)[0], unit, name)


def _kilometres_per_unit(times: np.ndarray, sites: Sites) -> float:
    if dimension(unit := sites.details.distance_unit) == "length":
        lengths = sites.distance[:_SAMPLE, :_SAMPLE] * factor(unit, "km")
    elif sites.details.is_geographic and sites.coordinates is not None:
        lengths = great_circle(sites.coordinates[:_SAMPLE])
    else:
        return math.nan
    times = times[:_SAMPLE, :_SAMPLE]
    known = (times > 0) & np.isfinite(times + lengths)
    return float(np.median(lengths[known] / times[known])) if known.any() else math.nan
