"""A linear model, what a solver says of it, and the bound that any duals prove."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lagrange.run.result import Status

_EPSILON = float(np.finfo(float).eps)
_TERM_ERROR = 32 * _EPSILON  # covers each product, their sum, and rounding in the costs given


class Rows(NamedTuple):
    """The constraints `lower <= matrix @ x <= upper`. A side may be one number, or infinite."""

    matrix: Any
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf


class SolverReport(NamedTuple):
    """`status` is optimal, infeasible, time_limit, memory_limit, iteration_limit (a MILP's nodes)
    or stalled (no verdict).

    `bound` holds whatever the status, and never passes the cutoff. Infeasible means that nothing
    lies below the cutoff; the bound is then the cutoff, or inf without one. `values` meet the rows
    only to the solver's tolerance, or a MILP's to its grid, and integer ones are rounded. `duals`
    are an LP's, with reduced costs `cost - matrix.T @ duals`. Either may be None. Values that cost
    more than the cutoff need not be the best.
    """

    status: Status
    bound: float
    values: np.ndarray | None = None
    duals: np.ndarray | None = None

    @property
    def limit(self) -> Status | None:
        """The limit that ended the solve. Whether it proved anything is for the run to say."""
        return self.status if self.status in (Status.time_limit, Status.memory_limit) else None


class LinearModel:
    """Minimise `cost @ x` over `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    One number stands for a whole vector. Costs and the variables' bounds must be finite, and tight
    bounds give better scaling. `integer` marks the variables that must be whole.
    """

    def __init__(
        self,
        cost: ArrayLike,
        matrix: Any,
        row_lower: ArrayLike,
        row_upper: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        integer: ArrayLike = False,
    ) -> None:
        self.matrix = sparse.csr_array(matrix, dtype=float)
        rows, columns = self.matrix.shape
        self.row_lower, self.row_upper = _vector(row_lower, rows), _vector(row_upper, rows)
        self.lower, self.upper = _vector(lower, columns), _vector(upper, columns)
        self.cost, self.integer = _vector(cost, columns), _vector(integer, columns, bool)
        for array in (self.cost, self.lower, self.upper, self.matrix.data):
            if not np.isfinite(array).all():
                raise ValueError("a model's costs, entries and variable bounds must be finite")

    @classmethod
    def from_rows(cls, cost: ArrayLike, *blocks: Rows, **variables: Any) -> "LinearModel":
        """Stack blocks of rows. The keywords are `lower`, `upper` and `integer`."""
        matrices = [sparse.csr_array(block.matrix) for block in blocks]
        pairs = list(zip(blocks, matrices, strict=True))
        lower = np.concatenate([_vector(block.lower, rows.shape[0]) for block, rows in pairs])
        upper = np.concatenate([_vector(block.upper, rows.shape[0]) for block, rows in pairs])
        return cls(cost, sparse.vstack(matrices, format="csr"), lower, upper, **variables)

    def replace(self, **changes: Any) -> "LinearModel":
        return LinearModel(**vars(self) | changes)

    def with_rows(self, *blocks: Rows) -> "LinearModel":
        own = Rows(self.matrix, self.row_lower, self.row_upper)
        return self.from_rows(
            self.cost, own, *blocks, lower=self.lower, upper=self.upper, integer=self.integer
        )

    def dual_bound(self, duals: np.ndarray | None = None) -> float:
        """The Lagrangian bound of any duals, or of none, less all that rounding could add."""
        return self._price(duals)[0]

    def without_dear_variables(
        self, duals: np.ndarray, ceiling: float, whole: np.ndarray | bool = True
    ) -> "LinearModel":
        """Fix the variables that `duals` prove cannot rise by 1 at a cost of at most `ceiling`.

        `whole` marks those that are whole in the solutions that matter. The others stay free.
        """
        bound, reduced = self._price(duals)
        dear = whole & (reduced > 0) & (reduced * (1 - _TERM_ERROR) > ceiling - bound)
        return self.replace(upper=np.where(dear, self.lower, self.upper))

    def _price(self, duals: np.ndarray | None) -> tuple[float, np.ndarray]:
        """The bound and the reduced costs, both rounded down."""
        least = most = self.cost
        terms = []
        if duals is not None:
            sides = np.where(duals > 0, self.row_lower, self.row_upper)
            usable = np.isfinite(sides) & np.isfinite(duals)
            duals, sides = np.where(usable, duals, 0), np.where(usable, sides, 0)
            reduced = self.cost - duals @ self.matrix
            lengths = np.bincount(self.matrix.indices, minlength=len(reduced))
            error = (lengths + 2) * _EPSILON * (abs(self.cost) + abs(duals) @ abs(self.matrix))
            least, most = reduced - error, reduced + error
            terms.append(duals * sides)
        corners = [price * end for price in (least, most) for end in (self.lower, self.upper)]
        parts = np.concatenate([*terms, np.min(corners, axis=0)])
        return math.fsum(parts[parts != 0]) - _TERM_ERROR * float(abs(parts).sum()), least


def _vector(value: ArrayLike, size: int, dtype: type = float) -> np.ndarray:
    array: np.ndarray = np.asarray(value, dtype)
    return array if array.shape == (size,) else np.broadcast_to(array, size).copy()


def side_by_side(*blocks: Any) -> sparse.csr_array:
    """Join matrices of one height. A number stands for that many columns of zeros."""
    height = next(block.shape[0] for block in blocks if not isinstance(block, int))
    shaped = [(height, block) if isinstance(block, int) else block for block in blocks]
    return sparse.hstack([sparse.csr_array(block, dtype=float) for block in shaped], format="csr")
