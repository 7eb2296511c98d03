"""A lower bound and a tour for 150 nodes. Usage: python bound.py [SECONDS]"""

import sys

import lagrange

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10
problem = lagrange.MTSP.random(150, seed=1)
result = lagrange.solve(problem, time_limit=seconds)

print(f"No tour costs less than {result.lower_bound:.2f}.")
print(f"This one costs {result.upper_bound:.2f}, a gap of {result.gap:.2%}:")
print(*result.tour)
