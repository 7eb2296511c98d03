"""A planner's table of stops, and what each of its columns means."""
