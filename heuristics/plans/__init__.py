"""Plans for a fleet, by string removal and greedy insertion under annealing."""
