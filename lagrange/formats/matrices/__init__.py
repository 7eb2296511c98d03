"""Distance matrices, in every layout."""
