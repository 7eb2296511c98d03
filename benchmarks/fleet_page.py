"""Writes measured rows into docs/fleet-bounds.md, in place of the table under their heading."""

import math
import re
from pathlib import Path

HEADINGS = {
    "x-quick": "X, 100 to 199 customers, 10 s",
    "x-small": "X, 100 to 199 customers, 60 s",
    "x-large": "X, 200 to 1,000 customers, 60 s",
    "belgium": "Leuven and Antwerp, 300 s",
    "abp": "A, B and P, 60 s",
    "load": "X with a cost of load, 20 s",
    "roads": "Belgian roads, 60 s",
    "solomon1": "Solomon's C1, R1 and RC1, 30 s",
    "solomon2": "Solomon's C2, R2 and RC2, 30 s",
    "tsptw": "One vehicle with windows, 30 s",
}
_HEAD = "| Instance | Best known | Our plan | Bound | Certified |\n|---|---|---|---|---|\n"


def replace_table(page: Path, table: str, seconds: float, rows: list[dict]) -> None:
    """The heading states the time limit, so rows from another limit are refused."""
    heading = HEADINGS[table]
    if not heading.endswith(f", {seconds:g} s"):
        raise SystemExit(f"rows measured in {seconds:g} s do not belong under {heading!r}")
    if wrong := [row["Problem"] for row in rows if not row.get("Confirmed", True)]:
        raise SystemExit(f"verify did not confirm the certificate of {wrong[0]}")
    section = re.compile(rf"(^## {re.escape(heading)}\n(?:[^|#\n].*\n|\n)*)(?:\|.*\n)*", re.M)
    public = [row for row in rows if row["Problem"] != "vans"]
    text, found = section.subn(lambda old: old[1] + _table(public), page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page} has no heading {heading!r}")
    page.write_text(text, "utf-8")


def _table(rows: list[dict]) -> str:
    plans = [row["Plan"] for row in rows]
    most = 1 if min(plans, default=0) >= 1000 else 2
    exact = (k for k in range(most) if all(abs(plan - round(plan, k)) < 1e-6 for plan in plans))
    places = next(exact, most)
    lines = [
        [
            row["Problem"],
            _figure(row["Best known"], places),
            _figure(row["Plan"], places),
            "proven" if row["Proven"] else _rounded_down(row["Bound"], places),
            _rounded_down(row["Certificate"], max(places, 1)),
        ]
        for row in rows
    ]
    return _HEAD + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _figure(value: float, places: int) -> str:
    return "none" if math.isnan(value) else f"{value:,.{places}f}"


def _rounded_down(bound: float, places: int) -> str:
    return _figure(bound * 10**places // 1 / 10**places, places)
