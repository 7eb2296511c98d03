"""Tours and plans, to files and back."""
