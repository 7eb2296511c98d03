"""What one vehicle and a fleet share, on plain arrays with the depot at node 0."""
