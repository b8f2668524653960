"""The state of one object list: which fields it measures, and its field of view."""

from math import isfinite, nan

from alks_stack.core.config import Config
from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.driving.localization.transforms import BASE_LINK, Matrix, frame_name
from alks_stack.driving.perception.object_lists.detections import placeholder_height, sanitize
from alks_stack.driving.perception.radar import radar_range

_BACKWARDS = -0.5  # cosine


class ListSource:
    """One source of object lists. Its velocities count as unset until the first non-zero one."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._has_vx = self._has_vy = self._has_seen_ahead = False
        self._placeholder_height: float | None = None

    def sanitized(self, frame: DetectionList) -> tuple[list[Detection], bool]:
        """A placeholder height is remembered, for when the vehicle stops or loses its class."""
        self._placeholder_height = placeholder_height(frame) or self._placeholder_height
        return sanitize(frame, self._placeholder_height)

    def measured(self, frame: DetectionList, detections: list[Detection]) -> list[Detection]:
        if frame.ground_truth or (self._has_vx and self._has_vy):
            return detections
        self._has_vx |= frame.relative  # A radar measures this before all else.
        self._has_vx |= any(abs(obj.vx) > 0 for obj in detections)
        self._has_vy |= any(abs(obj.vy) > 0 for obj in detections)
        return [
            obj._replace(vx=obj.vx if self._has_vx else nan, vy=obj.vy if self._has_vy else nan)
            for obj in detections
        ]

    def field_of_view(
        self, frame: DetectionList, mount: Matrix | None, placed: list[Detection]
    ) -> tuple[float, float]:
        """The list's range ahead and behind.

        `mount` is None for a frame that is not the sensor's own.
        """
        declared = self._config.system
        ahead, behind = declared.range_ahead, declared.range_behind * frame.ground_truth
        if mount is not None and frame.relative and frame_name(frame.frame) != BASE_LINK:
            ahead, behind = radar_range(self._config, mount)
        elif mount is not None and mount[0, 0] < _BACKWARDS and not self._has_seen_ahead:
            # A rear sensor's frame looks the same as that of a lidar which is turned round.
            self._has_seen_ahead = any(obj.x > self._config.vehicle.front for obj in placed)
            ahead *= self._has_seen_ahead
        return _range_or_default(frame.range_ahead, ahead), _range_or_default(
            frame.range_behind, behind
        )


def _range_or_default(value: float, default: float) -> float:
    return max(value, 0.0) if isfinite(value) else default
