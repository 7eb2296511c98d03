"""Bounds from an assignment of arcs: the first bound, and two relaxations' shared subproblem."""
