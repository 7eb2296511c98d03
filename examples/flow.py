"""Route 192 commodities, each on one path, and check the bound. Usage: python flow.py [SECONDS]"""

import sys

import lagrange

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 10
problem = lagrange.UnsplittableFlow.random(nodes=32, arcs=96, commodities=192, seed=1)
result = lagrange.solve(problem, time_limit=seconds)

print(f"No routing costs less than {result.lower_bound:.0f}.")
if result.paths is not None:
    print(f"This one costs {result.upper_bound:.0f}, a gap of {result.gap:.2%}. Its first paths:")
    for k, path in enumerate(result.paths[:3]):
        print(f"  commodity {k}:", problem.origin[k], *problem.head[path])
print(lagrange.verify(problem, result))
