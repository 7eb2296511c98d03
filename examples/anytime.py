"""Watch the bounds close, log them, and stop at will. Usage: python anytime.py [SECONDS]"""

import sys

import lagrange


def watch(record):
    print(f"{record.seconds:6.2f} s  {record.lower_bound:9.2f} {record.upper_bound:9.2f}")
    return record.gap < 0.02  # a true return ends the run


seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 30
problem = lagrange.MTSP.random(90, seed=1)
try:
    result = lagrange.solve(problem, time_limit=seconds, callback=watch, log="anytime.csv")
except lagrange.Interrupted as interruption:  # Ctrl-C loses nothing
    result = interruption.result

print(f"{result.status} at a gap of {result.gap:.2%}; anytime.csv holds the records above.")
