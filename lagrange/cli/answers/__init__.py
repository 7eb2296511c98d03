"""What `solve` and `assess` say, in words and as JSON."""
