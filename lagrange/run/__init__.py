"""What every method shares: clock, limits, incumbent, history and result."""
