"""Tree network design with convex congestion."""
