"""Samples the lane model in odom, behind the vehicle as well as ahead."""

from collections import deque
from math import atan, cos, hypot, inf, sin
from typing import NamedTuple

from alks_stack.core.geometry.plane import advance, rotate, wrap_angle
from alks_stack.core.types.road import Lanes
from alks_stack.driving.perception.camera.ground import Pose
from alks_stack.driving.perception.camera.model import LaneModel

_SPACING = 4.0  # m
_UNDER = 6.0  # m back from the camera
_HISTORY_SAMPLES = 25  # samples behind
_TRUSTED_SHARE = 0.7  # of the paint's reach; at its very end a cubic's curvature is mostly noise


class _Sample(NamedTuple):
    s: float
    x: float
    y: float
    heading: float
    curvature: float
    width: float


class CentreLine:
    """The lane's centre line. The part behind is remembered from when we passed it."""

    def __init__(self) -> None:
        self._history: deque[_Sample] = deque(maxlen=_HISTORY_SAMPLES)
        self.here = 0.0  # the s of the camera

    def update(self, model: LaneModel, origin: Pose, reach: float) -> Lanes:
        ahead = _ahead(model, origin, reach * _TRUSTED_SHARE)
        first, history = ahead[0], self._history
        self.here = self._station_of(first)
        if not history:
            history.append(first._replace(s=self.here))
        turns = (
            history[-1].heading + wrap_angle(first.heading - history[-1].heading) - first.heading
        )
        ahead = [p._replace(s=p.s + self.here, heading=p.heading + turns) for p in ahead]
        # Samples under the vehicle are older than the model, and would put a step into the line.
        behind = [p for p in history if p.s < self.here - _UNDER - _SPACING / 2]
        known = [*behind, _before(ahead[0], _UNDER), *ahead]
        if self.here >= history[-1].s + _SPACING:
            history.append(ahead[0])
        s, x, y, heading, curvature, width = zip(_before(known[0], _SPACING), *known, strict=True)
        return Lanes(s, x, y, heading, curvature, width, speed_limit=(inf,) * len(s))

    def _station_of(self, first: _Sample) -> float:
        """The s of this sample. Clears a history that does not lead to it: that is another lane."""
        if not self._history:
            return self.here
        last = self._history[-1]
        middle = last.heading + wrap_angle(first.heading - last.heading) / 2
        along, across = rotate(first.x - last.x, first.y - last.y, -middle)
        if abs(across) > 1.0 or not -_SPACING < along < 10 * _SPACING:
            self._history.clear()
        return last.s + along


def _before(sample: _Sample, distance: float) -> _Sample:
    pose = advance(sample.x, sample.y, sample.heading, -distance, -distance * sample.curvature)
    return _Sample(sample.s - distance, *pose, sample.curvature, sample.width)


def _ahead(model: LaneModel, origin: Pose, reach: float) -> list[_Sample]:
    offset, slope, curvature, rate, width, _ = model.state.tolist()
    c, n = cos(origin[2]), sin(origin[2])
    samples: list[_Sample] = []
    for index in range(int(reach / _SPACING) + 2):
        x = index * _SPACING
        y = offset + x * (slope + x * (curvature / 2 + x * rate / 6))
        rise = slope + x * (curvature + x * rate / 2)
        px, py = origin[0] + c * x - n * y, origin[1] + n * x + c * y
        s = samples[-1].s + hypot(px - samples[-1].x, py - samples[-1].y) if samples else 0.0
        bend = (curvature + x * rate) / (1 + rise * rise) ** 1.5
        samples.append(_Sample(s, px, py, origin[2] + atan(rise), bend, width * cos(atan(slope))))
    # The line goes on along its last arc, for which the mean of all that was seen is steadiest.
    mean = (samples[-1].heading - samples[0].heading) / samples[-1].s
    return [*samples[:-1], samples[-1]._replace(curvature=mean)]
