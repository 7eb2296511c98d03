"""What answers, sheets and maps tell of a problem, though no cost depends on it."""

import math
from dataclasses import dataclass

import numpy as np

DAY = 86_400  # seconds


@dataclass(frozen=True, eq=False)
class Details:
    """Saved problems do not keep these."""

    distance: np.ndarray | None = None
    distance_unit: str = ""
    cost_unit: str = ""
    has_loads: bool = True
    """False where the demands only weigh arrival times, or count for nothing."""
    is_geographic: bool = False
    """Whether the coordinates are known to be longitude and latitude."""
    headings: tuple[str, ...] = ()
    rows: tuple[tuple[str | float, ...], ...] = ()
    """Each node's cells under `headings`, if it came from a table of stops."""
    vehicle_heading: str = ""
    """The heading of the column that gave these stops to their vehicle."""
    load_unit: str = ""
    has_clock: bool = False
    """Whether times are seconds since midnight."""

    def time_text(self, time: float, *, seconds: bool = True) -> str:
        """A moment, as on a clock if there is one. Hours go on past 24 into the next day.

        Seconds are rounded up, so that a late arrival shows as late. Minutes go to the nearest.
        """
        if not self.has_clock or not math.isfinite(time):
            return f"{time:.10g}"
        minutes, rest = divmod(math.ceil(round(time, 6)) if seconds else round(time) + 30, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + f":{rest:02}" * (seconds and rest > 0)

    def load_text(self, load: float) -> str:
        return f"{load:.10g} {self.load_unit}".strip()
