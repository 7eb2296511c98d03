"""A colour for each vehicle, the same in pictures and pages."""

import colorsys

# From the palettes of Okabe and Ito, and of Paul Tol: colour-blind readers can tell them apart.
_FIRST = "#0072b2", "#d55e00", "#009e73", "#aa4499", "#e69f00", "#332288", "#56b4e9", "#882255"
_GOLDEN = 0.381966  # of a turn, so that no two hues are close


def vehicle_colours(count: int) -> list[str]:
    return [*_FIRST[:count], *map(_further, range(len(_FIRST), count))]


def _further(at: int) -> str:
    parts = colorsys.hls_to_rgb(at * _GOLDEN % 1, (0.3, 0.4, 0.5)[at % 3], 0.7)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)
