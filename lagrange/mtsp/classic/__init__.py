"""The published subgradient method, and the relaxation on which it works."""
