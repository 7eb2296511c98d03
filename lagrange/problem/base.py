"""What a run needs of any kind of problem."""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Container
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from lagrange.problem.reduction import SEPARABLE, Reduction


class Problem(ABC):
    """An immutable minimisation problem whose costs are never negative."""

    kind: ClassVar[str]
    """Its name in files, and the name of its package."""
    solution_field: ClassVar[str]
    """The result's field for a solution: tour, routes, paths or arcs."""
    names: tuple[str, ...] | None
    _first_version: ClassVar[int] = 1
    """The format version that brought this kind."""
    _later_fields: ClassVar[tuple[str, ...]] = ()
    """What `_arguments` may hold beyond the constructor's own. Format version 1 has none."""
    _pickled: ClassVar[tuple[str, ...]] = ("_unmodelled",)
    """The attributes that `_arguments` does not bring back."""
    _unmodelled: tuple[str, ...] = ()
    """The constraints that its file states and that it leaves out."""
    _origin: dict[str, Any] | None = None
    """The file or the seed that a command or a batch made it from."""
    _offset = 0.0
    """What a reduction has added to every solution's cost. Gaps leave it out."""

    @abstractmethod
    def cost(self, solution: Any) -> float:
        """A solution's cost: inf if it breaks a limit, ValueError if it is malformed."""

    @abstractmethod
    def _plain(self, solution: Any) -> list[Any]:
        """A well-formed solution as lists of Python integers, or ValueError."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Keyword arguments that construct this problem again."""

    @property
    @abstractmethod
    def _integral(self) -> bool:
        """Whether every solution costs a whole number."""

    @classmethod
    def _from_arguments(cls, **arguments: Any) -> Self:
        return cls(**arguments)

    @property
    def _reduction(self) -> Reduction:
        """What methods and checkers work on in its place."""
        return Reduction(self)

    def _reduction_within(self, memory: float, seconds: float) -> Reduction:
        """`_reduction`, or a cheaper one that underestimates if the limits leave no room."""
        return self._reduction

    def _reduction_for(self, certified: Container[str]) -> Reduction:
        """The one on which a certificate with arrays of these names rests."""
        return self._reduction_within(0, math.inf) if SEPARABLE in certified else self._reduction

    @cached_property
    def _fingerprint(self) -> str:
        """A hash of all that costs depend on. Stored files hold it, so it must never change."""
        digest = hashlib.sha256(self.kind.encode())
        for name, value in sorted(self._arguments().items()):
            if isinstance(value, str):
                digest.update(json.dumps([name, value]).encode())
            elif value is not None and name not in ("names", "coordinates"):
                array = np.ascontiguousarray(value, "<f8")
                digest.update(json.dumps([name, array.shape]).encode())
                digest.update(array.ravel().data)
        return digest.hexdigest()

    @property
    def _version(self) -> int:
        """The lowest format version that holds it."""
        given = {name for name, value in self._arguments().items() if value is not None}
        return max(self._first_version, 2 if given.intersection(self._later_fields) else 1)

    def _name(self, node: int) -> str:
        return str(node) if self.names is None else self.names[node]

    def _freeze(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a problem is frozen: build a new one to change {name}")

    def __reduce__(self) -> tuple[Any, ...]:
        kept = *self._pickled, "_origin"
        state = {name: value for name, value in vars(self).items() if name in kept}
        return _rebuild, (type(self), self._arguments()), state or None


def node_name(problem: Problem, node: int) -> str:
    """What messages call a node of the caller's numbering."""
    return problem._name(node)


def _rebuild(kind: type[Problem], arguments: dict[str, Any]) -> Problem:
    return kind._from_arguments(**arguments)
