"""The moves of local search, each placed by the arc that it creates.

A move `(a, b, c, d, flip)` exchanges the blocks at positions [a, b) and [c, d) of a tour. What lies
between them stays, and `flip` says which of them are reversed. The second block may be empty.
"""

from enum import Flag, auto

import numpy as np

FLIP_FIRST, FLIP_SECOND = 1, 2
_LONGEST_SHORT_BLOCK = 3


class Moves(Flag):
    SWAP = auto()
    INSERTION = auto()
    BLOCK_EXCHANGE = auto()
    REVERSAL = auto()
    ALL = SWAP | INSERTION | BLOCK_EXCHANGE | REVERSAL


def templates(moves: Moves) -> tuple[np.ndarray, np.ndarray]:
    """The moves that create an arc from position i to position j, and where each group starts.

    A row holds an anchor (0, 1 or 2 for i, j or k) and an offset for each of a, b, c and d, then
    `flip`. The groups are for j after i, for j before i, and for moves that also create an arc
    from a third position k to i + 1.
    """
    forward, backward, triple = [], [], []
    if Moves.SWAP in moves:
        forward += [_row(_i(1), _i(2), _j(0), _j(1)), _row(_i(0), _i(1), _j(-1), _j(0))]
        backward += [_row(_j(0), _j(1), _i(1), _i(2)), _row(_j(-1), _j(0), _i(0), _i(1))]
    lengths = [1] if Moves.INSERTION in moves else []
    if Moves.BLOCK_EXCHANGE in moves:
        lengths += range(2, _LONGEST_SHORT_BLOCK + 1)
        triple += [
            _adjacent(_i(1), _j(0), _k(1)),
            _adjacent(_k(1), _i(1), _j(0)),
            _adjacent(_j(0), _k(1), _i(1)),
        ]
    for size in lengths:
        forward += [_adjacent(_i(1), _j(0), _j(size)), _adjacent(_i(1 - size), _i(1), _j(0))]
        backward += [_adjacent(_j(0), _j(size), _i(1)), _adjacent(_j(0), _i(1 - size), _i(1))]
        if size > 1 and Moves.REVERSAL in moves:
            forward += [
                _adjacent(_i(1), _j(1 - size), _j(1), FLIP_SECOND),
                _adjacent(_i(0), _i(size), _j(0), FLIP_FIRST),
            ]
            backward += [
                _adjacent(_j(1 - size), _j(1), _i(1), FLIP_FIRST),
                _adjacent(_j(0), _i(0), _i(size), FLIP_SECOND),
            ]
    if Moves.REVERSAL in moves:
        forward += [
            _adjacent(_i(1), _j(1), _j(1), FLIP_FIRST),
            _adjacent(_i(0), _j(0), _j(0), FLIP_FIRST),
        ]
    rows = np.array(forward + backward + triple, np.int64).reshape(-1, 9)
    return rows, np.cumsum([0, len(forward), len(backward), len(triple)], dtype=np.int64)


_Place = tuple[int, int]


def _i(offset: int) -> _Place:
    return 0, offset


def _j(offset: int) -> _Place:
    return 1, offset


def _k(offset: int) -> _Place:
    return 2, offset


def _row(a: _Place, b: _Place, c: _Place, d: _Place, flip: int = 0) -> tuple[int, ...]:
    return (*a, *b, *c, *d, flip)


def _adjacent(start: _Place, middle: _Place, end: _Place, flip: int = 0) -> tuple[int, ...]:
    return _row(start, middle, middle, end, flip)
