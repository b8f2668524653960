"""Makes a list's objects safe to compute with: unknown is not absent."""

from collections.abc import Sequence
from math import atan2, hypot, inf, nan

import numpy as np

from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.units import LARGEST_COORDINATE
from alks_stack.driving.localization.transforms import Matrix
from alks_stack.driving.perception.corridor import in_corridor

MOST_OBJECTS = 128  # of one list; this bounds the work of the tracker and of every node after it

_LONGEST, _FASTEST, _VAGUEST = 1000.0, 150.0, 20.0  # m, m/s, and either for a sigma
_FINEST = 1e-3  # a filter cannot take less noise
_BULKY = 1.2  # m
_HEADED = 2.0  # m/s from which a velocity shows the heading
_DEFAULTS = Detection(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_CAR = 4.5, 1.8  # m; also for what has no class, since too small a box would be hit
_USUAL_SIZES = {
    ObjectClass.TRUCK: (12.0, 2.5),
    ObjectClass.MOTORCYCLE: (2.2, 0.8),
    ObjectClass.BICYCLE: (1.9, 0.6),
    ObjectClass.PEDESTRIAN: (0.6, 0.6),
}
_ASIDE_WEIGHT = 25.0  # m of distance that count as much as 1 m off our path
_OWN_LANE = 3.0  # m to either side, to the centre of what may reach into it


def _sound(found: Detection) -> bool:
    """Whether it is a box that needs no mending."""
    x, y, heading, length, width, height, vx, vy, kind, sx, sy, svx, svy, z = found
    return (
        0 < abs(x) + abs(y) < LARGEST_COORDINATE
        and abs(heading) < LARGEST_COORDINATE
        and 0 < length < _LONGEST
        and 0 < width < _LONGEST
        and (0 < height < _LONGEST or (height == 0 and kind is not ObjectClass.UNKNOWN))
        and not (abs(vx) > _FASTEST or abs(vy) > _FASTEST or abs(z) > LARGEST_COORDINATE or z == 0)
        and _FINEST <= sx <= _VAGUEST
        and _FINEST <= sy <= _VAGUEST
        and _FINEST <= svx <= _VAGUEST
        and _FINEST <= svy <= _VAGUEST
    )


def mended(frame: DetectionList) -> tuple[list[Detection], bool]:
    """The objects that have a position, and whether all have.

    A heading that is unknown stays NaN, since only base_link gives it a default.
    """
    kept, complete = [], True
    for found in frame.detections:
        if _sound(found):
            kept.append(found)
        elif abs(found.x) + abs(found.y) < LARGEST_COORDINATE and (
            found.x or found.y or frame.ground_truth
        ):
            kept.append(_mended(found, radar=frame.relative))
        elif found.x or found.y or found.length or found.width:  # All zeros is an empty slot.
            complete = False
    return kept, complete


def _mended(found: Detection, *, radar: bool) -> Detection:
    length, width, height = (
        size if 0 < size < _LONGEST else 0.0 for size in (found.length, found.width, found.height)
    )
    spot = found.length == 0 == found.width and (radar or found.kind is ObjectClass.UNKNOWN)
    # With no height and no class, the AEBS would take a car's box for a radar's echo of a gantry.
    bulky = (
        not (radar or height) and found.kind is ObjectClass.UNKNOWN and min(length, width) > _BULKY
    )
    if not spot:
        usual = _USUAL_SIZES.get(found.kind, _CAR)
        length, width = length or usual[0], width or usual[1]
    vx, vy = (speed if abs(speed) <= _FASTEST else nan for speed in (found.vx, found.vy))
    heading = found.heading
    if not abs(heading) < LARGEST_COORDINATE:
        heading = atan2(vy, vx) if hypot(vx, vy) > _HEADED and not radar else nan
    return Detection(
        *(found.x, found.y, heading, length, width, height, vx, vy),
        ObjectClass.OBSTACLE if bulky else found.kind,
        _sigma(found.sigma_x, _DEFAULTS.sigma_x),
        _sigma(found.sigma_y, _DEFAULTS.sigma_y),
        _sigma(found.sigma_vx, _DEFAULTS.sigma_vx),
        _sigma(found.sigma_vy, _DEFAULTS.sigma_vy),
        found.z if 0 < abs(found.z) < LARGEST_COORDINATE else nan,
    )


def _sigma(given: float, default: float) -> float:
    return min(max(given, _FINEST), _VAGUEST) if 0 < given < _LONGEST else default


def most_relevant(
    detections: Sequence[Detection], pose: Matrix, curvature: float
) -> tuple[list[Detection], float, float]:
    """What is nearest and most in our way, and how far ahead and behind that is all there is.

    `pose` takes them to base_link, and the distances are from there.
    """
    places = np.array([(found.x, found.y, found.z, 1.0) for found in detections]).T
    x, y = pose[:2] @ np.nan_to_num(places, posinf=0.0, neginf=0.0)
    ahead = np.maximum(x, 0.0)
    aside = np.minimum(np.abs(y), np.abs(y - curvature * ahead * ahead / 2))
    on_the_road = in_corridor(ahead, aside)
    order = np.lexsort((np.abs(x) * (1 + (x < 0)) + _ASIDE_WEIGHT * aside, ~on_the_road))
    dropped = np.ones(len(x), bool)
    dropped[order[:MOST_OBJECTS]] = False
    in_our_lane = (x >= 0) & (aside < _OWN_LANE)
    return (
        [detections[index] for index in np.flatnonzero(~dropped).tolist()],
        float(x[dropped & in_our_lane].min(initial=inf)),
        float((-x[dropped & on_the_road & (x < 0)]).min(initial=inf)),
    )
