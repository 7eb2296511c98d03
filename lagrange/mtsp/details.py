"""Pickles of earlier releases import `Details` from here."""

from lagrange.problem.details import Details

__all__ = ["Details"]
