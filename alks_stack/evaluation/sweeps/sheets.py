"""Annex 3's data sheets: maps of collision and least gap, ours beside both reference drivers."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alks_stack.evaluation.catalogue.r157.annex3 import least_mandatory_gap
from alks_stack.evaluation.reference import data_sheets
from alks_stack.evaluation.reference.traffic import Floats
from alks_stack.evaluation.sweeps.grids import Grid
from alks_stack.evaluation.sweeps.measure import Row

GAPS = (0.0, 2.0, 10.0, 30.0)  # m, at which the gap has these colours
GAP_COLOURS = ((250, 232, 150), (150, 205, 190), (70, 140, 195), (30, 70, 140))
COLLISION = (200, 30, 40)

_LABELS = {
    "ego_kph": "ego speed, km/h",
    "dx0_m": "gap at the start, m",
    "dx0_f_m": "from the lead to the obstacle, m",
    "vy_mps": "sideways speed, m/s",
    "lead_decel_g": "the lead's braking, g",
}


class Map(NamedTuple):
    """One driver on one sheet."""

    driver: str
    image: str  # a data URL with a pixel per case
    collisions: int
    cases: int


class Axis(NamedTuple):
    """One axis of a map."""

    label: str
    cells: int
    ticks: list[tuple[float, float]]  # the share of the side, and the value there


class Sheet(NamedTuple):
    """One combination of speeds."""

    index_in_grid: int
    title: str
    across: Axis
    up: Axis
    maps: list[Map]
    lines: dict[str, str]  # by style: the points of a polyline in the unit square, y downwards


def sheets(grid: Grid, rows: Iterable[tuple[int, Row]]) -> Iterator[Sheet]:
    ours = np.full(len(grid), np.nan)  # the least gap; 0 for a collision, NaN if not run
    for number, row in rows:
        if row.least_gap_m is not None and row.verdict != "invalid":
            ours[number] = row.least_gap_m
    drivers = {"alks_stack": ours} | {
        f"Model {model}": np.where(outcome.crashed, 0.0, np.maximum(outcome.least_gap, 1e-3))
        for model, outcome in grid.references.items()
    }
    across, up = _axis(grid.names[-2], grid.across), _axis(grid.names[-1], grid.up)
    for index, speeds in enumerate(grid.sheets):
        maps = [_map(name, _sheet_pixels(grid, gaps, index)) for name, gaps in drivers.items()]
        title = ", the other at ".join(f"{speed:g} km/h" for speed in speeds)
        title = f"Ego at {title}" if title else "From 2 s"
        yield Sheet(index, title, across, up, maps, _boundary_lines(grid, speeds))


def place(grid: Grid, number: int) -> tuple[int, int, int]:
    """A case's sheet, its column, and its row from the bottom."""
    sheet, cell = divmod(number, len(grid.across) * len(grid.up))
    if grid.up_fastest:
        return sheet, *divmod(cell, len(grid.up))
    row, column = divmod(cell, len(grid.across))
    return sheet, column, row


def _sheet_pixels(grid: Grid, values: Floats, index: int) -> Floats:
    """One sheet's values as a picture, with the top row first."""
    flat: Floats = values.reshape(len(grid.sheets), -1)[index]
    if grid.up_fastest:
        return flat.reshape(len(grid.across), -1).T[::-1]
    return flat.reshape(len(grid.up), -1)[::-1]


def _map(driver: str, gaps: Floats) -> Map:
    import cv2  # Slow to load, and a sweep's workers have no use for it.

    known = np.isfinite(gaps)
    channels = [np.interp(np.nan_to_num(gaps), GAPS, c) for c in zip(*GAP_COLOURS, strict=True)]
    pixels: NDArray[np.uint8] = np.dstack([*channels, 255 * known]).astype(np.uint8)
    pixels[gaps == 0, :3] = COLLISION
    png = cv2.imencode(".png", pixels[..., [2, 1, 0, 3]])[1].tobytes()
    image = f"data:image/png;base64,{b64encode(png).decode()}"
    return Map(driver, image, int((gaps == 0).sum()), int(known.sum()))


def _axis(name: str, values: tuple[float, ...]) -> Axis:
    ticked = range(0, len(values), -(-len(values) // 6))
    return Axis(_LABELS[name], len(values), [((n + 0.5) / len(values), values[n]) for n in ticked])


def _boundary_lines(grid: Grid, speeds: tuple[float, ...]) -> dict[str, str]:
    half_step = (grid.up[1] - grid.up[0]) / 2
    sideways = np.linspace(0.02, grid.up[-1] + half_step, 80)
    if grid.traffic is data_sheets.cut_in:
        style, gaps = "mandatory", [least_mandatory_gap(speeds[0], speeds[1], v) for v in sideways]
    elif grid.traffic is data_sheets.cut_out:
        style, gaps = "clears", list(data_sheets.room_to_clear(speeds[0], sideways))
    else:
        return {}
    points = zip(
        _axis_fraction(np.array(gaps), grid.across),
        1 - _axis_fraction(sideways, grid.up),
        strict=True,
    )
    return {style: " ".join(f"{min(x, 9):.3f},{y:.3f}" for x, y in points)}


def _axis_fraction(values: Floats, cells: tuple[float, ...]) -> Floats:
    return ((values - cells[0]) / (cells[1] - cells[0]) + 0.5) / len(cells)
