"""Brings an object list from its own frame into base_link."""

from math import atan2, cos, isfinite, nan, sin

import numpy as np

from alks_stack.core.config import Config
from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.core.types.world import EgoState
from alks_stack.driving.localization.ego_estimator import Pose
from alks_stack.driving.localization.transforms import BASE_LINK, Matrix

_OTHER_LEVEL = 0.05  # rise over run; a steeper line to an object means another road, not a hill


def from_odom(pose: Pose) -> Matrix:
    """Odometry is flat, so the heights come out as NaN."""
    x, y, c, s = pose[0], pose[1], cos(pose[2]), sin(pose[2])
    return np.array(
        [[c, s, 0, -c * x - s * y], [-s, c, 0, s * x - c * y], [0, 0, 1, nan], [0, 0, 0, 1]]
    )


def in_base_link(
    frame: DetectionList, detections: list[Detection], pose: Matrix, ego: EgoState, config: Config
) -> tuple[list[Detection], list[Detection]]:
    """Its boxes, without our own and those above or below the road, and its radar spots."""
    if frame.frame == BASE_LINK and not frame.relative and all(map(_on_the_road, detections)):
        return detections, []
    vehicle = config.vehicle
    ceiling = vehicle.height + config.perception.overhead_margin
    rows = pose[:3].tolist()
    boxes, spots = [], []
    for given in detections:
        found = _placed(given, rows, ego if frame.relative else None)
        if not (found.length or found.width):
            spots.append(found if isfinite(given.z) else found._replace(z=nan))
            continue
        rise = _OTHER_LEVEL * abs(found.x)
        # Some sources give the height of the foot and not of the centre.
        apart = found.z - found.height / 2 > ceiling + rise or found.z + found.height < -1 - rise
        own = (
            abs(found.x - vehicle.centre) < vehicle.length / 2 and abs(found.y) < vehicle.width / 2
        )
        if not (apart or own):
            boxes.append(found)
    return boxes, spots


def _on_the_road(found: Detection) -> bool:
    """Whether it is a whole box that needs no placing."""
    return bool(found.length) and isfinite(found.heading) and not isfinite(found.z)


def _placed(found: Detection, rows: list[list[float]], ego: EgoState | None) -> Detection:
    """With `ego`, the velocity is taken as relative to it."""
    (xx, xy, xz, x0), (yx, yy, yz, y0), (zx, zy, zz, z0) = rows
    # Without a height, the object is taken to be level with us.
    level = -(zx * found.x + zy * found.y + z0) / zz if abs(zz) > 0.5 and isfinite(z0) else 0.0
    z = found.z if isfinite(found.z) else level
    x, y = xx * found.x + xy * found.y + xz * z + x0, yx * found.x + yy * found.y + yz * z + y0
    across = found.vy if isfinite(found.vy) else 0.0
    vx, vy = xx * found.vx + xy * across, yx * found.vx + yy * found.vy
    if ego:
        vx, vy = vx + ego.speed - ego.yaw_rate * y, vy + ego.lateral_speed + ego.yaw_rate * x
    c, s = cos(found.heading), sin(found.heading)
    heading = atan2(yx * c + yy * s, xx * c + xy * s) if isfinite(found.heading) else 0.0

    def turned(along: float, across: float) -> tuple[float, float]:
        a, b = along * along, across * across
        return (xx * xx * a + xy * xy * b) ** 0.5, (yx * yx * a + yy * yy * b) ** 0.5

    return Detection(
        *(x, y, heading, found.length, found.width, found.height, vx, vy),
        found.kind,
        *turned(found.sigma_x, found.sigma_y),
        *turned(found.sigma_vx, found.sigma_vy),
        zx * found.x + zy * found.y + zz * found.z + z0,
    )
