"""How congestion reshapes a network of 40 nodes. Usage: python tree.py [SECONDS]"""

import sys

import lagrange

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10
for congestion in 0.001, 0.1, 0.9:
    problem = lagrange.TreeDesign.random(40, terminals=12, seed=1, congestion=congestion)
    result = lagrange.solve(problem, time_limit=seconds)
    checked = lagrange.verify(problem, result)
    print(
        f"Congestion {congestion}: cost {result.upper_bound:.2f} ({result.status}),"
        f" checked bound {checked.lower_bound:.2f}"
    )
    print(" ", *(f"{problem.tail[arc]}>{problem.head[arc]}" for arc in result.arcs or ()))
