"""The LP's bound as a yardstick for other runs, in tables and plots."""

from lagrange.run.result import Result, Status


def lp_level(result: Result) -> float | None:
    """The LP's bound, if this is a run of the LP that finished."""
    stages = {record.stage for record in result.history}
    if result.status == Status.gap_reached:  # perhaps by a bound from before the LP's end
        finished = "lp" in stages
    else:
        finished = result.status in (Status.stalled, Status.optimal)
    known = result.method == "lp" and finished and "unfinished lp" not in stages
    return result.lower_bound if known else None
