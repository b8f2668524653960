"""R151 5.3.1.4 and 5.5: which cyclists a turn could hit, and which this turn will."""

from math import atan2, cos, hypot, sin

from alks_stack.core.config import Config
from alks_stack.core.geometry.swept_collision import ArcMotion, beside_arc, first_contact
from alks_stack.core.regulations.r151 import (
    CREEPING_SPEED,
    HALF_BICYCLE,
    IMPACT_RANGE,
    last_point_of_information,
)
from alks_stack.core.types.assist import BsisState
from alks_stack.core.types.world import EgoState, Track

# Beyond the stretch that a turn sweeps, a cyclist counts only if our speeds bring them into it.
_SWEPT_BEHIND = IMPACT_RANGE[1] + 4.0  # m; a turn also makes our way longer
_SWEPT_AHEAD = 3.0  # m
_SPEED_UNCERTAINTY = 0.3  # m/s
_ONCOMING = -0.9  # m/s
_CROSSING = 0.5  # m/s
_TURNING = 1 / 60  # 1/m
_LEAST_YAW_SPEED = 0.5  # m/s
_WARNING_MARGIN = 0.5  # m
_PARALLEL = 0.1  # rad; within this of our path's direction, a cyclist follows the same bend


class NearSideMonitor:
    """Rates each cyclist, in base_link mirrored so that the near side is always +y."""

    def __init__(self, config: Config) -> None:
        self._config = config.bsis
        self._vehicle = config.vehicle
        self._side = -1.0 if config.country.traffic_side == "right" else 1.0

    def level(self, ego: EgoState, track: Track) -> BsisState:
        c, s = cos(ego.heading), sin(ego.heading)
        dx, dy = track.x - ego.x, track.y - ego.y
        x, y = c * dx + s * dy, self._side * (c * dy - s * dx)
        vx, vy = c * track.vx + s * track.vy, self._side * (c * track.vy - s * track.vx)
        ahead = x - self._vehicle.front
        aside = y - self._vehicle.width / 2 - HALF_BICYCLE
        half = max(track.length, track.width) / 2
        if not (
            self._alongside(ahead + half, aside, vx, ego.speed)
            or self._crossing(ahead, aside - half, vy, ego.speed)
        ):
            return BsisState.IDLE
        if self._turning_into(ego, track, (x, y), (vx, vy)):
            return BsisState.WARNING
        return BsisState.INFORMATION

    def _alongside(self, ahead: float, aside: float, speed: float, own_speed: float) -> bool:
        """Whether the cyclist is, or will be, in the zone beside the vehicle.

        `ahead` is from our front to the bicycle's.
        """
        config = self._config
        if not -HALF_BICYCLE <= aside <= config.reach_aside or speed < _ONCOMING:
            return False
        gaining = speed - own_speed
        # The longest that it can be from the last point of information to a collision.
        time = (last_point_of_information(own_speed) + _SWEPT_BEHIND) / max(
            own_speed, CREEPING_SPEED
        )
        behind = _SWEPT_BEHIND + max(gaining + _SPEED_UNCERTAINTY, 0.0) * time
        before = _SWEPT_AHEAD + max(_SPEED_UNCERTAINTY - gaining, 0.0) * time
        behind = max(behind, self._vehicle.length)
        return -min(behind, config.reach_behind) <= ahead <= min(before, config.reach_ahead)

    def _crossing(self, ahead: float, aside: float, sideways: float, own_speed: float) -> bool:
        """Whether a cyclist crosses from the near side, just ahead, as we move off (6.6.1)."""
        return (
            own_speed <= CREEPING_SPEED
            and sideways < -_CROSSING
            and 0 <= ahead <= _SWEPT_AHEAD
            and -self._vehicle.width - _SWEPT_AHEAD / 2 <= aside <= self._config.reach_aside
        )

    def _turning_into(
        self, ego: EgoState, track: Track, place: tuple[float, float], velocity: tuple[float, float]
    ) -> bool:
        """Whether our present arc would hit the cyclist. The indicator plays no part."""
        if ego.speed < _LEAST_YAW_SPEED:
            return False
        curvature = self._side * ego.yaw_rate / ego.speed
        if curvature < _TURNING:
            return False
        vehicle = self._vehicle
        size = vehicle.length / 2, vehicle.width / 2
        own = ArcMotion(0.0, 0.0, 0.0, ego.speed, 0.0, curvature, 0.0, *size, vehicle.centre)
        direction = atan2(velocity[1], velocity[0])
        offset, tangent = beside_arc(*place, curvature)
        # Level with our rear axle, going straight on and following the bend look alike.
        follows = abs(direction - tangent) < _PARALLEL < abs(tangent) / 2
        bend = curvature / max(1 - curvature * offset, 0.1) if follows else 0.0
        facing = self._side * (track.heading - ego.heading) - direction
        other = ArcMotion(
            *place,
            direction,
            hypot(*velocity),
            0.0,
            bend,
            facing,
            track.length / 2,
            track.width / 2,
        )
        own = own.grown(_WARNING_MARGIN, _WARNING_MARGIN)
        return first_contact(own, other, self._config.warning_time) is not None
