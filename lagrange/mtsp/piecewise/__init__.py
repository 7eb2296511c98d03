"""The relaxation for large problems: its multipliers are piecewise linear in the weight on board.

Each customer chooses its own weight on board, its arc in and its arc out. docs/methods.md has the
mathematics.
"""
