"""Tours from plain arrays: construction, local search, path relinking and GRASP.

`plans` does the same for a fleet, by string removal and insertion under annealing.

A tour is an int64 array that starts at the depot, node 0, and names each node once. The modules are
imported one by one, because `costs` must load without numba.
"""
