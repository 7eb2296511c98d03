"""The formats of the research benchmarks."""
