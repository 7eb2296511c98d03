"""Several vehicles that share the stops, under capacities and time windows."""
