"""A k-d tree that grows a point at a time, and breaks ties in distance in favour of later points.

SciPy's tree does neither. The points are the rows of a history table, whose last column is ignored.
"""

import numpy as np

from nolt.core.arrays import grown
from nolt.core.kernels import kernel

# Columns of a cell. Its children are LEFT and LEFT + 1, or LEFT is 0 and it lists COUNT points itself.
_LEFT, _AXIS, _COUNT, _POINTS = range(4)
_LOW, _HIGH, _CUT = range(3)  # rows of a cell's box; the cut is stored at its axis
SLACK = 1 + 1e-6  # distances are compared once rounded to float32, so a bound must allow for that


class KdTree:
    """Of any identical points it keeps the ``k`` latest, as no others can be among ``k`` nearest."""

    def __init__(self, dim: int, k: int) -> None:
        self.k, self.used = k, 1
        self.cells = np.zeros((8, _POINTS + max(2 * k, 32)), np.int32)
        self.boxes = np.zeros((8, 3, dim), np.float32)

    def add(self, table: np.ndarray, point: int) -> None:
        if self.used + 2 > len(self.cells):
            self.cells, self.boxes = grown(self.cells, self.used + 2), grown(self.boxes, self.used + 2)
        self.used = _add(self.cells, self.boxes, self.used, table, point, self.k)


@kernel(inline="always")
def squared(a: np.ndarray, i: int, b: np.ndarray, j: int, dim: int) -> float:
    total = 0.0
    for axis in range(dim):
        total += (np.float64(a[i, axis]) - b[j, axis]) ** 2
    return total


@kernel(inline="always")
def offer(distances: np.ndarray, points: np.ndarray, i: int, square: float, point: int) -> None:
    """Put ``point`` into row ``i`` of the sorted lists of nearest points, if it belongs there."""
    distance, k = np.float32(np.sqrt(square)), points.shape[1]
    place = k
    while place and (
        distance < distances[i, place - 1]
        or (distance == distances[i, place - 1] and point > points[i, place - 1])
    ):
        if place < k:
            distances[i, place], points[i, place] = distances[i, place - 1], points[i, place - 1]
        place -= 1
    if place < k:
        distances[i, place], points[i, place] = distance, point


@kernel
def search(
    cells: np.ndarray,
    boxes: np.ndarray,
    table: np.ndarray,
    rows: np.ndarray,
    i: int,
    distances: np.ndarray,
    points: np.ndarray,
    stack: np.ndarray,
) -> None:
    """Fill row ``i`` of the lists with the points nearest to ``rows[i]``; -1 stands for none."""
    dim, depth, bound = rows.shape[1], 1, np.inf
    distances[i], points[i], stack[0] = np.inf, -1, 0
    while depth:
        depth -= 1
        cell, gap = stack[depth], 0.0
        for axis in range(dim):
            x = np.float64(rows[i, axis])
            gap += max(boxes[cell, _LOW, axis] - x, x - boxes[cell, _HIGH, axis], 0.0) ** 2
        if gap > bound:
            continue
        if cells[cell, _LEFT]:
            right = rows[i, cells[cell, _AXIS]] >= boxes[cell, _CUT, cells[cell, _AXIS]]
            stack[depth], stack[depth + 1] = cells[cell, _LEFT] + 1 - right, cells[cell, _LEFT] + right
            depth += 2
        for place in range(_POINTS + cells[cell, _COUNT] - 1, _POINTS - 1, -1):
            square = squared(rows, i, table, cells[cell, place], dim)
            if square <= bound:
                offer(distances, points, i, square, cells[cell, place])
                bound = np.float64(distances[i, -1]) ** 2 * SLACK


@kernel
def _enter(cells: np.ndarray, boxes: np.ndarray, cell: int, table: np.ndarray, point: int) -> int:
    """Take ``point`` from ``cell`` down to a leaf, and return the leaf."""
    while True:
        empty = cells[cell, _LEFT] == 0 and cells[cell, _COUNT] == 0
        for axis in range(boxes.shape[2]):
            x = table[point, axis]
            boxes[cell, _LOW, axis] = x if empty else min(boxes[cell, _LOW, axis], x)
            boxes[cell, _HIGH, axis] = x if empty else max(boxes[cell, _HIGH, axis], x)
        if cells[cell, _LEFT] == 0:
            cells[cell, _POINTS + cells[cell, _COUNT]] = point
            cells[cell, _COUNT] += 1
            return cell
        cell = cells[cell, _LEFT] + (
            table[point, cells[cell, _AXIS]] >= boxes[cell, _CUT, cells[cell, _AXIS]]
        )


@kernel
def _add(cells: np.ndarray, boxes: np.ndarray, used: int, table: np.ndarray, point: int, k: int) -> int:
    """Returns the number of cells in use. A full leaf is cut at the median of its widest axis."""
    leaf = _enter(cells, boxes, np.int64(0), table, point)  # type: ignore[arg-type]
    listed, twins, count = cells[leaf, _POINTS : _POINTS + cells[leaf, _COUNT]], 0, 0
    for other in listed:
        twins += squared(table, point, table, other, boxes.shape[2]) == 0
    for other in listed:
        if twins > k and squared(table, point, table, other, boxes.shape[2]) == 0:
            twins -= 1
        else:
            listed[count] = other
            count += 1
    cells[leaf, _COUNT] = count
    if _POINTS + count < cells.shape[1]:
        return used
    axis = np.argmax(boxes[leaf, _HIGH] - boxes[leaf, _LOW])
    values, middle = np.sort(np.array([table[other, axis] for other in listed])), count // 2
    while values[middle] == values[0]:
        middle += 1
    cells[leaf, _LEFT], cells[leaf, _AXIS], cells[leaf, _COUNT] = used, axis, 0
    boxes[leaf, _CUT, axis] = values[middle]
    for other in listed:
        _enter(cells, boxes, leaf, table, np.int64(other))  # type: ignore[arg-type]
    return used + 2
