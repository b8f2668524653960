"""Groups the returns above the ground into objects, by way of the grid cells that they occupy."""

from math import atan2, pi, sqrt

import numpy as np

from alks_stack.driving.perception.lidar.kernel import kernel
from alks_stack.driving.perception.lidar.polar import Doubles, Floats, Integers

CELL = 0.25  # m

# The columns of a cell: the mean of its returns, their number, and their span of heights.
CELL_X, CELL_Y, CELL_COUNT, CELL_BOTTOM, CELL_TOP = range(5)

_LONGEST_LINK = 2.0  # m
_FRAGMENT_REACH = 5.0  # m behind an object in which its roof or its side may show
_FLOATING = 0.8  # m above the ground
_NARROWEST_CAR, _WIDEST_CAR = 1.0, 3.2  # m, as seen from about behind or ahead
_BOOT, _BOOT_HEIGHT, _CABIN_END = 1.8, 1.2, 3.5  # m
_SLIVER_WIDTH = 0.12  # m
_SLIVER_RANGE = 15.0  # m; nearer than this, the beams draw a vehicle's side without gaps


@kernel("f8[:, ::1](f4[:, ::1], i4[:, ::1], i4[::1])")
def occupy(points: Floats, index: Integers, owners: Integers) -> Doubles:
    """The occupied cells. `index`, all -1 before, and `owners` get the cell of each place."""
    cells = np.empty((min(len(points), index.size), 5))
    middle_x, middle_y = index.shape[0] / 2, index.shape[1] / 2
    count = 0
    for i in range(len(points)):
        x, y, height = points[i, 0], points[i, 1], points[i, 2]
        if height < 0:
            continue
        row, column = int(x / CELL + middle_x), int(y / CELL + middle_y)
        cell = index[row, column]
        if cell < 0:
            cell = index[row, column] = count
            count += 1
            cells[cell, CELL_X] = cells[cell, CELL_Y] = cells[cell, CELL_COUNT] = 0.0
            cells[cell, CELL_BOTTOM] = cells[cell, CELL_TOP] = height
        owners[i] = cell
        cells[cell, CELL_X] += x
        cells[cell, CELL_Y] += y
        cells[cell, CELL_COUNT] += 1
        cells[cell, CELL_BOTTOM] = min(cells[cell, CELL_BOTTOM], height)
        cells[cell, CELL_TOP] = max(cells[cell, CELL_TOP], height)
    for cell in range(count):
        cells[cell, CELL_X] /= cells[cell, CELL_COUNT]
        cells[cell, CELL_Y] /= cells[cell, CELL_COUNT]
    # What is overhead occupies nothing, but tells the height of what reaches up to it.
    for i in range(len(points)):
        if points[i, 2] < 0:
            owners[i] = -1
            cell = index[int(points[i, 0] / CELL + middle_x), int(points[i, 1] / CELL + middle_y)]
            if cell >= 0 and -points[i, 2] < cells[cell, CELL_TOP] + 1.0:
                cells[cell, CELL_TOP] = max(cells[cell, CELL_TOP], -points[i, 2])
    return cells[:count]


@kernel()
def _root(parents: Integers, item: int) -> int:
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel()
def _link_neighbours(cells: Doubles, index: Integers, origin: Doubles, parents: Integers) -> None:
    """Joins neighbouring cells into clusters.

    Beams spread with range, and most along the line of sight, so the reach is an ellipse.
    """
    rows, columns = index.shape
    others = np.empty(int(2 * _LONGEST_LINK / CELL + 3) ** 2, np.int32)
    for cell in range(len(cells)):
        x, y = cells[cell, CELL_X], cells[cell, CELL_Y]
        distance = np.sqrt((x - origin[0]) ** 2 + (y - origin[1]) ** 2) + 1e-6
        ux, uy = (x - origin[0]) / distance, (y - origin[1]) / distance
        radial = min(0.45 + 0.015 * distance, _LONGEST_LINK)
        lateral = min(0.42 + 0.005 * distance, 1.0)
        reach_x = int(np.sqrt((ux * radial) ** 2 + (uy * lateral) ** 2) / CELL + 0.75)
        reach_y = int(np.sqrt((uy * radial) ** 2 + (ux * lateral) ** 2) / CELL + 0.75)
        row, column = int(x / CELL + rows / 2), int(y / CELL + columns / 2)
        # Both sieves are free of branches, which no processor could predict here.
        count = linked = np.uint64(0)
        for i in range(row, min(row + reach_x + 1, rows)):
            for j in range(max(column - reach_y, 0), min(column + reach_y + 1, columns)):
                others[count] = index[np.uint64(i), np.uint64(j)]
                count += np.uint64(others[count] >= 0)
        root = _root(parents, cell)
        for k in range(count):
            other = others[linked] = np.uint32(others[k])
            dx, dy = cells[other, CELL_X] - x, cells[other, CELL_Y] - y
            near = ((dx * ux + dy * uy) / radial) ** 2 + ((dy * ux - dx * uy) / lateral) ** 2 < 1
            linked += np.uint64(near & (parents[other] != root))
        for k in range(linked):
            parents[_root(parents, others[k])] = root
            parents[others[k]] = root


@kernel()
def _number(parents: Integers) -> tuple[Integers, int]:
    labels = np.empty(len(parents), np.int32)
    count = 0
    for item in range(len(parents)):
        if parents[item] == item:
            labels[item] = count
            count += 1
    for item in range(len(parents)):
        labels[item] = labels[_root(parents, item)]
    return labels, count


@kernel()
def _spans(cells: Doubles, labels: Integers, count: int, origin: Doubles) -> Doubles:
    """Each cluster's least and greatest bearing, range and height."""
    spans = np.empty((count, 3, 2))
    spans[:, :, 0], spans[:, :, 1] = np.inf, -np.inf
    for cell in range(len(cells)):
        label, dx, dy = labels[cell], cells[cell, 0] - origin[0], cells[cell, 1] - origin[1]
        bearing, distance, first = atan2(dy, dx), sqrt(dx * dx + dy * dy), spans[label, 0, 0]
        if first < np.inf and abs(bearing - first) > pi:
            bearing += 2 * pi if bearing < first else -2 * pi
        lows = (bearing, distance, cells[cell, CELL_BOTTOM])
        highs = (bearing, distance, cells[cell, CELL_TOP])
        for k in range(3):
            spans[label, k, 0] = min(spans[label, k, 0], lows[k])
            spans[label, k, 1] = max(spans[label, k, 1], highs[k])
    return spans


@kernel()
def _beyond(spans: Doubles, part: int, whole: int) -> float:
    """How far one cluster sticks out beside another, as the sensor sees them, in m."""
    right, left = spans[part, 0, 0], spans[part, 0, 1]
    apart = abs(right + left - spans[whole, 0, 0] - spans[whole, 0, 1]) / 2
    apart = min(apart, abs(2 * pi - apart))
    wider = left - right - spans[whole, 0, 1] + spans[whole, 0, 0]
    return float((apart + wider / 2) * spans[part, 1, 0])


@kernel()
def _belongs(spans: Doubles, part: int, whole: int) -> bool:
    near, bottom, top = spans[part, 1, 0], spans[part, 2, 0], spans[part, 2, 1]
    width = (spans[part, 0, 1] - spans[part, 0, 0]) * near
    whole_width = (spans[whole, 0, 1] - spans[whole, 0, 0]) * near
    depth, gap = near - spans[whole, 1, 0], near - spans[whole, 1, 1]
    taller, beyond = top - spans[whole, 2, 1], _beyond(spans, part, whole)
    within, floating = beyond < 0.2 + 0.005 * near, bottom > _FLOATING
    # One beam on a roof, or one column on a side.
    sliver = width < _SLIVER_WIDTH and near > _SLIVER_RANGE
    roof = floating and top - bottom < 0.3 and beyond < 0.4 + 0.1 * depth
    if ((sliver and within) or roof) and taller < 0.6 and gap > -2.0:
        return True
    if not _NARROWEST_CAR / 2 < whole_width < _WIDEST_CAR:
        return False
    # A cabin over a boot or a bonnet, or what shows through the windows.
    cabin = (_NARROWEST_CAR / 2 if floating else _NARROWEST_CAR) < width < _WIDEST_CAR
    if cabin and depth < _BOOT and spans[whole, 2, 1] < _BOOT_HEIGHT:
        return bool(min(beyond, _beyond(spans, whole, part)) < 0.4 and taller < 1.0)
    inside = floating and within and depth < _CABIN_END and taller < 0.3
    return bool(inside and whole_width > _NARROWEST_CAR)


@kernel()
def _join_fragments(spans: Doubles) -> Integers:
    """Joins each fragment of a vehicle to the cluster just in front of it."""
    parents = np.arange(len(spans)).astype(np.int32)
    middles = (spans[:, 0, 0] + spans[:, 0, 1]) / 2
    halves = (spans[:, 0, 1] - spans[:, 0, 0]) / 2
    nears, fars = spans[:, 1, 0].copy(), spans[:, 1, 1].copy()
    for part in range(len(spans)):
        near, best, least = nears[part], -1, _FRAGMENT_REACH
        tolerance = 0.6 / near + 0.005
        for whole in range(len(spans)):
            apart = abs(middles[part] - middles[whole])
            in_line = min(apart, abs(2 * pi - apart)) < halves[whole] + tolerance
            before = (nears[whole] < near) & (near - fars[whole] < least)
            if in_line & before and _belongs(spans, part, whole):
                best, least = whole, near - fars[whole]
        if best >= 0:
            parents[_root(parents, part)] = _root(parents, best)
    return parents


@kernel("i4[::1](f8[:, ::1], i4[:, ::1], f8[::1])")
def cluster(cells: Doubles, index: Integers, origin: Doubles) -> Integers:
    """The number of each cell's cluster. Leaves `index` all -1 again."""
    parents = np.arange(len(cells)).astype(np.int32)
    _link_neighbours(cells, index, origin, parents)
    for cell in range(len(cells)):
        row = int(cells[cell, CELL_X] / CELL + index.shape[0] / 2)
        column = int(cells[cell, CELL_Y] / CELL + index.shape[1] / 2)
        # Rounding can put a mean just over the border of its cell.
        for i in range(row - 1, row + 2):
            for j in range(column - 1, column + 2):
                index[i, j] = -1
    labels, count = _number(parents)
    joined, _ = _number(_join_fragments(_spans(cells, labels, count, origin)))
    for cell in range(len(cells)):
        labels[cell] = joined[labels[cell]]
    return labels
