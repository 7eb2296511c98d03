"""Proofs for a fleet: over all subsets of a few stops, or over the routes that prices leave."""
