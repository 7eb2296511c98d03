"""Lagrangian bounds beside the LP's. Usage: python compare_with_lp.py [SECONDS]"""

import sys

import lagrange

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 20
problems = {f"{n} nodes": lagrange.MTSP.random(n, seed=1) for n in (10, 14)}
methods = "auto", lagrange.Classic(lp_fallback=False), "lp"

for row in lagrange.compare(problems, methods, time_limit=seconds):
    outcome = row["message"] if row["status"] == "failed" else f"bound {row['lower_bound']:.3f}"
    if row["passed_lp_seconds"] is not None:
        outcome += f", reached the LP's after {row['passed_lp_seconds']:.3f} s"
    print(f"{row['problem']}  {row['method']:27} {row['status']:11} {outcome}")
