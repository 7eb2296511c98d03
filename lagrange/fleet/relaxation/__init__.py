"""A fleet's bound: relaxed routes through layers of load or time. See docs/fleet-methods.md."""
