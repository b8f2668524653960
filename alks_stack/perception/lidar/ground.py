"""Tells the ground, and what passes overhead, from what stands in the way.

Returns fall into a polar grid round the sensor. Each sector is then walked outwards, following
the lowest return of each cell for as long as the slope is one that a road can have.
"""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from alks_stack.perception.lidar.kernel import FIELD, kernel

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Integers = NDArray[np.int32]

BEARINGS = 1024  # counted to the left from straight ahead; each spans 0.22° to 0.45°
SECTORS = BEARINGS // 4
RINGS = 256
_RING_SCALE = 12.0  # a ring is this times the root of the range: 0.5 m deep at 9 m, 2 m at 144 m
_SECTOR_ANGLE = 0.025  # rad, on average

_NO_RETURN = 0.1  # m; drivers mark a missing return with the sensor's own position
_ROUGHNESS = 0.07  # m
_UPRIGHT_TOP = 1.8  # m; returns higher than this above a cell's lowest may be a tree or a bridge
_SLOPE_DOUBT = 0.02  # how far the slope may change where the ground is hidden
_BUMP_HEIGHT = 0.35  # m
_BUMP_WIDTH = 3.0  # m; a rise no wider than this is a vehicle that only one beam has met

# The layers of the grid.
_LOWEST, _LOWEST_RANGE, _UPRIGHT, _GROUND, _FLOOR, _CEILING = range(6)
LAYERS = 6


@kernel(f"i8({FIELD}, {FIELD}, {FIELD}, f8[:, ::1], f8[::1], f4[:, ::1], i4[::1], f4[::1])")
def gather(
    xs: Floats,
    ys: Floats,
    zs: Floats,
    pose: Doubles,
    limits: Doubles,
    points: Floats,
    places: Integers,
    furthest: Floats,
) -> int:
    """Moves the usable returns into base_link, and counts them.

    Fills `points` with x, y, z and range, `places` with bearing and ring, and `furthest` with
    the range by bearing.
    """
    m = pose.astype(np.float32)
    rear, front, half_width, reach, reach_side, origin_x, origin_y = limits.astype(np.float32)
    furthest[:] = 0.0
    count = 0
    for i in range(len(xs)):
        a, b, c = xs[i], ys[i], zs[i]
        x = m[0, 0] * a + m[0, 1] * b + m[0, 2] * c + m[0, 3]
        y = m[1, 0] * a + m[1, 1] * b + m[1, 2] * c + m[1, 3]
        z = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c + m[2, 3]
        dx, dy = x - origin_x, y - origin_y
        distance = np.sqrt(dx * dx + dy * dy)
        if not (_NO_RETURN < distance < reach and abs(z) < reach):
            continue
        if rear < x < front and abs(y) < half_width:
            continue
        # Rises with the angle as atan2 does, at a tenth of the cost.
        turn = dy / (abs(dx) + abs(dy))
        turn = np.float32(2.0) - turn if dx < 0 else np.float32(4.0) + turn
        bearing = int(turn * np.float32(BEARINGS // 4)) & (BEARINGS - 1)
        furthest[bearing] = max(furthest[bearing], distance)
        if abs(x) < reach and abs(y) < reach_side:
            points[count, 0], points[count, 1], points[count, 2] = x, y, z
            points[count, 3] = distance
            places[count] = bearing * RINGS + int(np.float32(_RING_SCALE) * np.sqrt(distance))
            count += 1
    return count


@kernel()
def _cell(place: int) -> int:
    return (place >> 10) * RINGS + (place & (RINGS - 1))


@kernel()
def _survey(points: Floats, places: Integers, grid: Floats, flat: Floats) -> None:
    """Finds each cell's lowest return, and whether something stands on it."""
    for cell in range(len(grid)):
        grid[cell, _LOWEST], grid[cell, _UPRIGHT] = np.inf, 0.0
    for i in range(len(places)):
        cell = _cell(places[i])
        if points[i, 2] < grid[cell, _LOWEST]:
            grid[cell, _LOWEST], grid[cell, _LOWEST_RANGE] = points[i, 2], points[i, 3]
    for i in range(len(places)):
        cell = _cell(places[i])
        if flat[cell & (RINGS - 1)] < points[i, 2] - grid[cell, _LOWEST] < _UPRIGHT_TOP:
            grid[cell, _UPRIGHT] = 1.0


@kernel()
def _foot(grid: Floats) -> float:
    """The ground's height under the sensor, since base_link is not always on the road."""
    votes = np.zeros(80, np.int32)
    for sector in range(SECTORS):
        for cell in range(sector * RINGS, sector * RINGS + 42):
            if abs(grid[cell, _LOWEST]) < 1.99 and not grid[cell, _UPRIGHT]:
                votes[int((grid[cell, _LOWEST] + 2.0) * 20.0)] += 1
    left = votes.sum() // 2
    if left < SECTORS // 4:
        return 0.0
    step = 0
    while left > votes[step]:
        left -= votes[step]
        step += 1
    return (step + 0.5) / 20.0 - 2.0


@kernel()
def _walk(cells: Floats, level: Floats, flat: Floats, foot: float, limits: Doubles) -> None:
    """Follows one sector. `level` gets the ground's height wherever it is seen on both sides."""
    least_height, max_slope, ceiling = limits
    here = seen = base = slope = 0.0
    height = seen_height = base_height = foot
    seen_ring = 0
    for ring in range(RINGS):
        z, distance = cells[ring, _LOWEST], cells[ring, _LOWEST_RANGE]
        if z == np.inf:
            continue
        expected = height + slope * min(distance - here, 30.0)
        play = _ROUGHNESS + max_slope * (distance - here) + _SLOPE_DOUBT * (here - seen)
        upright = cells[ring, _UPRIGHT] > 0
        on_ground = abs(z - height) <= play and not (upright and z > expected + _ROUGHNESS)
        if on_ground:
            if distance - base > 3.0 + 0.1 * distance:
                measured = min(max((z - base_height) / (distance - base), -max_slope), max_slope)
                slope += min((distance - base) / 8.0, 1.0) * (measured - slope)
                base, base_height = distance, z
            rise = (z - seen_height) / max(ring - seen_ring, 1)
            for between in range(seen_ring, ring + 1):
                level[between] = seen_height + rise * (between - seen_ring)
            if z > expected + _BUMP_HEIGHT:
                cells[ring, _UPRIGHT] = -1.0
            expected, seen, seen_height, seen_ring = z, distance, z, ring
        if on_ground or upright:
            here, height = distance, expected
        margin = least_height + 0.001 * distance
        cells[ring, _GROUND] = expected
        cells[ring, _FLOOR] = expected + (margin if upright else max(margin, flat[ring]))
        cells[ring, _CEILING] = expected + ceiling + _SLOPE_DOUBT * (distance - seen)


@kernel()
def _level_bumps(grid: Floats, level: Floats) -> None:
    """Takes back a sudden rise if the ground is lower on both sides of it."""
    for cell in range(len(grid)):
        if grid[cell, _UPRIGHT] >= 0:
            continue
        sector, ring = cell // RINGS, cell % RINGS
        left = right = np.inf
        for step in range(1, 2 + int(_BUMP_WIDTH / _SECTOR_ANGLE / grid[cell, _LOWEST_RANGE])):
            left = min(left, level[(sector + step) % SECTORS, ring])
            right = min(right, level[(sector - step) % SECTORS, ring])
        rise = grid[cell, _GROUND] - max(left, right)
        if rise > _BUMP_HEIGHT:
            for layer in (_GROUND, _FLOOR, _CEILING):
                grid[cell, layer] -= rise


@kernel("i8(f4[:, ::1], i4[::1], f8[::1], f4[:, ::1], f4[:, ::1])")
def remove_ground(
    points: Floats, places: Integers, limits: Doubles, grid: Floats, level: Floats
) -> int:
    """Keeps, at the start of both arrays, the returns above the ground, with z as their height.

    That height is negated for a return that the vehicle would pass under.
    """
    flat = np.empty(RINGS, np.float32)
    for ring in range(RINGS):
        distance, depth = ((ring + 0.5) / _RING_SCALE) ** 2, (2 * ring + 1) / _RING_SCALE**2
        diagonal = sqrt(depth**2 + (_SECTOR_ANGLE * distance) ** 2)
        flat[ring] = max(limits[0], 0.8 * limits[1] * diagonal)
    _survey(points, places, grid, flat)
    foot = _foot(grid)
    level[:] = np.inf
    for sector in range(SECTORS):
        _walk(grid[sector * RINGS : (sector + 1) * RINGS], level[sector], flat, foot, limits)
    _level_bumps(grid, level)
    count = 0
    for i in range(len(places)):
        cell, z = _cell(places[i]), points[i, 2]
        if z > grid[cell, _FLOOR]:
            height = z - grid[cell, _GROUND]
            points[count, 0], points[count, 1] = points[i, 0], points[i, 1]
            points[count, 2] = height if z < grid[cell, _CEILING] else -height
            points[count, 3], places[count] = points[i, 3], places[i]
            count += 1
    return count
