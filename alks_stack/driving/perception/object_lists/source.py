"""One object list from frame to frame: what it has shown that it measures, and where it sees."""

from math import isfinite, nan

from alks_stack.core.config import Config
from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.driving.localization.transforms import BASE_LINK, Matrix, frame_name
from alks_stack.driving.perception.radar import radar_reach

_BACKWARDS = -0.5  # cosine


class ListSource:
    """A velocity counts from its first value other than 0: until then nobody may have set it."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._has_vx = self._has_vy = self._has_seen_ahead = False

    def measured(self, frame: DetectionList, detections: list[Detection]) -> list[Detection]:
        if frame.ground_truth or (self._has_vx and self._has_vy):
            return detections
        self._has_vx |= frame.relative  # A radar measures this before all else.
        self._has_vx |= any(abs(found.vx) > 0 for found in detections)
        self._has_vy |= any(abs(found.vy) > 0 for found in detections)
        return [
            found._replace(
                vx=found.vx if self._has_vx else nan, vy=found.vy if self._has_vy else nan
            )
            for found in detections
        ]

    def field_of_view(
        self, frame: DetectionList, mount: Matrix | None, placed: list[Detection]
    ) -> tuple[float, float]:
        """Ahead and behind. `mount` is None for a frame that is not the sensor's own."""
        declared = self._config.system
        ahead, behind = declared.range_ahead, declared.range_behind * frame.ground_truth
        if mount is not None and frame.relative and frame_name(frame.frame) != BASE_LINK:
            ahead, behind = radar_reach(self._config, mount)
        elif mount is not None and mount[0, 0] < _BACKWARDS and not self._has_seen_ahead:
            # A rear sensor's frame looks the same as that of a lidar which is turned round.
            self._has_seen_ahead = any(found.x > self._config.vehicle.front for found in placed)
            ahead *= self._has_seen_ahead
        return _given(frame.range_ahead, ahead), _given(frame.range_behind, behind)


def _given(value: float, default: float) -> float:
    return max(value, 0.0) if isfinite(value) else default
