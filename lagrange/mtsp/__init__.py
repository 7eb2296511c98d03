"""The multicommodity travelling salesman problem."""
