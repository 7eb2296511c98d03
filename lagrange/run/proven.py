"""A bound together with its proof, so that the two cannot part on the way between runs."""

from collections.abc import Callable
from typing import NamedTuple

from lagrange.storage.proofs import Proof


class Proven(NamedTuple):
    bound: float
    prove: Callable[[], Proof]
    """It is called only if a result needs the proof, perhaps much later."""
