"""For each arc, a bound on the tours that take it, in the exact arithmetic of the checkers."""
