"""The road as seen from above. Its origin is below the camera, its axes are base_link's."""

from collections.abc import Iterable
from math import cos, isfinite, sin

import cv2
import numpy as np
from numpy.typing import NDArray

from alks_stack.core.types.raw import CameraInfo
from alks_stack.core.types.world import Track

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Pose = tuple[float, float, float]

CELL = 0.04  # m across: the narrowest markings are 0.10 m wide

_ROW = 0.25  # m along, or one row of the image where that is longer
_MIN_RANGE = 2.0  # m
_MIN_HEIGHT = 0.3  # m
_MIN_ROWS = 16
_COARSEST_PIXEL = 0.12  # m across; further away a marking is thinner than a pixel
_HIDING_HEIGHT = 0.3  # m
_HIDING_MARGIN = 0.15  # m around a track, for its error and its mirrors
_OPTICAL_IN_BODY = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


class UnusableCameraError(Exception):
    """A calibration or a mount with which no lane can be measured. The message says why."""


class GroundView:
    """Takes lens distortion and perspective out in one resampling, for a flat road."""

    def __init__(self, info: CameraInfo, mount: Array, reach: float) -> None:
        """`mount` takes points from the camera's frame to base_link."""
        self._matrix, self._distortion = _calibration(info)
        self._from_ground = _homography(mount)
        self.forward, self.left, self.height = map(float, mount[:3, 3])
        self.focal_length = float(self._matrix[0, 0])
        reach = min(reach, _COARSEST_PIXEL * self.focal_length)
        x = np.arange(_MIN_RANGE, max(reach, _MIN_RANGE + _ROW), _ROW)
        side = round((6.0 + 0.1 * reach) / CELL)
        self.y = np.arange(-side, side + 1) * CELL
        u, v, seen = self._sources(x, info)
        rows = self._distinct_rows(x, seen[:, side])
        if len(rows) < _MIN_ROWS:
            raise UnusableCameraError("it does not see enough of the road ahead")
        self.x: Array = x[rows]
        self.row_length: Array = np.gradient(self.x)
        self.seen: Mask = seen[rows]
        self._maps = cv2.convertMaps(
            np.where(seen, u, 0)[rows], np.where(seen, v, 0)[rows], cv2.CV_16SC2
        )

    def resample(self, pixels: NDArray[np.uint8]) -> NDArray[np.float32]:
        """The image seen from above, with a row for each `x` and a column for each `y`."""
        return cv2.remap(pixels, *self._maps, cv2.INTER_LINEAR).astype(np.float32)

    def in_image(self, y: Array) -> Mask:
        """Whether the image holds the point at `y` in each row."""
        columns = np.rint((y - self.y[0]) / CELL).astype(int)
        inside = (columns >= 0) & (columns < len(self.y))
        return np.asarray(inside & self.seen[np.arange(len(self.x)), columns * inside])

    def origin(self, pose: Pose) -> Pose:
        """The pose of this view in odom, given that of base_link."""
        x, y, heading = pose
        c, s = cos(heading), sin(heading)
        return x + c * self.forward - s * self.left, y + s * self.forward + c * self.left, heading

    def _sources(
        self, x: Array, info: CameraInfo
    ) -> tuple[NDArray[np.float32], NDArray[np.float32], Mask]:
        """The pixel that shows each cell, and whether there is one."""
        cells = np.array([[0.0, _ROW, x[0]], [CELL, 0.0, self.y[0]], [0.0, 0.0, 1.0]])
        rays = self._from_ground @ cells
        u, v = cv2.initUndistortRectifyMap(
            self._matrix,
            self._distortion,
            np.linalg.inv(rays),
            np.eye(3),
            (len(self.y), len(x)),
            cv2.CV_32FC1,
        )
        right, down, depth = (a * x[:, None] + b * self.y + c for a, b, c in self._from_ground)
        seen = np.hypot(right, down) < depth * self._widest_ray()
        seen &= (u >= 0) & (u <= info.width - 1) & (v >= 0) & (v <= info.height - 1)
        return np.asarray(u, np.float32), np.asarray(v, np.float32), seen

    def _widest_ray(self) -> float:
        """The tangent of the widest usable ray. Beyond it, the distortion model folds back."""
        tangents = np.linspace(0.0, 4.0, 81)
        rays = np.column_stack((tangents, np.zeros(81), np.ones(81)))
        still = np.zeros(3)
        pixels, _ = cv2.projectPoints(rays, still, still, self._matrix, self._distortion)
        folds = np.flatnonzero(np.diff(pixels.reshape(-1, 2)[:, 0]) <= 0)
        return float(tangents[folds[0] if len(folds) else -1])

    def _distinct_rows(self, x: Array, seen: Mask) -> list[int]:
        """The rows of the view that show different rows of the image.

        Far away, many rows would repeat one row of the image and seem to confirm it.
        """
        image_rows = self._matrix[1, 1] * self.height / x
        rows: list[int] = []
        for row in np.flatnonzero(seen).tolist():
            if not rows or image_rows[rows[-1]] - image_rows[row] >= 0.7:
                rows.append(row)
        return rows


def hidden(x: Array, y: Array, origin: Pose, tracks: Iterable[Track]) -> Mask:
    """Which points of the view lie in or behind a track."""
    result = np.zeros(np.broadcast(x, y).shape, bool)
    reach = float(x.max(initial=0.0))
    for track in tracks:
        dx, dy = origin[0] - track.x, origin[1] - track.y
        ahead = -dx * cos(origin[2]) - dy * sin(origin[2])
        if 0 < track.height < _HIDING_HEIGHT or not 0 < ahead < reach + track.length:
            continue
        # The part of each line of sight that is between the box's ends, and between its sides.
        enters, leaves = np.zeros(result.shape), np.ones(result.shape)
        for axis, size in ((track.heading, track.length), (track.heading + np.pi / 2, track.width)):
            start = dx * cos(axis) + dy * sin(axis)
            run = x * cos(axis - origin[2]) + y * sin(axis - origin[2]) + 1e-12
            middle, half = -start / run, (size / 2 + _HIDING_MARGIN) / np.abs(run)
            enters, leaves = np.maximum(enters, middle - half), np.minimum(leaves, middle + half)
        result |= enters < leaves
    return result


def _calibration(info: CameraInfo) -> tuple[Array, Array]:
    numbers = info.matrix
    known = len(numbers) == 9 and isfinite(sum(numbers) + sum(info.distortion))
    if not known or min(numbers[0], numbers[4]) <= 0:
        raise UnusableCameraError("its CameraInfo holds no calibration")
    distortion = np.zeros(14)
    distortion[: len(info.distortion)] = info.distortion[:14]
    return np.array(numbers, float).reshape(3, 3), distortion


def _homography(mount: Array) -> Array:
    """From (x, y, 1) on the road to a ray in the optical frame: x right, y down, z forward."""
    if not np.isfinite(mount).all() or mount[2, 3] < _MIN_HEIGHT:
        raise UnusableCameraError(f"its frame is not {_MIN_HEIGHT} m or more above base_link")
    axes = mount[:3, :3]
    # Drivers stamp images with either kind of frame, and the name does not tell which.
    if abs(axes[2, 2]) > 0.7:
        axes = axes @ _OPTICAL_IN_BODY
    if axes[0, 2] < 0.7:
        raise UnusableCameraError("it does not look ahead")
    return np.asarray(axes.T * (1.0, 1.0, -mount[2, 3]))
