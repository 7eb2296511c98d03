"""The assignment problem in integers, by shortest augmenting paths (the Hungarian method)."""

import numpy as np

_UNREACHED = np.iinfo(np.int64).max


def least_assignment(cost: np.ndarray, allowed: np.ndarray) -> int | None:
    """The optimum over allowed pairs, or None. int64 must hold 4 n times the largest cost."""
    column_price = column_prices(cost, allowed)
    if column_price is None:
        return None
    # The dual value, which is a bound whatever the search did.
    slack = np.where(allowed, cost - column_price, _UNREACHED).min(axis=1)
    return sum(slack.tolist()) + sum(column_price.tolist())


def column_prices(cost: np.ndarray, allowed: np.ndarray) -> np.ndarray | None:
    """The columns' part of an optimal dual solution, or None if there is no assignment."""
    n = len(cost)
    row_price, column_price = cost.min(axis=1), np.zeros(n, np.int64)
    owner = np.full(n + 1, -1)  # each column's row; column n holds the row being placed
    for new_row in range(n):
        owner[n], column = new_row, n
        distance, previous = np.full(n, _UNREACHED), np.full(n, n)
        waiting, length = np.ones(n, bool), 0
        while (row := owner[column]) >= 0:
            via = length + cost[row] - row_price[row] - column_price
            shorter = waiting & allowed[row] & (via < distance)
            distance[shorter], previous[shorter] = via[shorter], column
            length = distance.min(where=waiting, initial=_UNREACHED)
            if length == _UNREACHED:
                return None
            closest = np.flatnonzero(waiting & (distance == length))
            column = closest[owner[closest].argmin()]  # a free one, if there is a tie
            waiting[column] = False
        waiting[column] = True
        shift = length - distance[~waiting]
        column_price[~waiting] -= shift
        row_price[owner[:n][~waiting]] += shift
        row_price[new_row] += length
        while column != n:
            owner[column], column = owner[previous[column]], previous[column]
    return column_price
