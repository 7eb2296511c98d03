"""Repeats the search and branching behind an MTSP's bound, in integers."""
