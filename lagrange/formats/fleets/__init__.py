"""Makes a fleet of what a file holds: its vehicles, windows and travel times."""
