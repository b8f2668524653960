"""The perception node: sensor messages in, one world model out."""

from math import cos, inf, isfinite, sin

from alks_stack.core.function import Setup, fresh
from alks_stack.core.lane_frame import LaneFrame
from alks_stack.core.types.objects import DetectionList
from alks_stack.core.types.road import Lanes, RoadConditions, RoadMap
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.types.world import EgoState, SensingFault, Track, WorldModel
from alks_stack.perception.ego import EgoEstimator
from alks_stack.perception.map_lanes import MapLanes
from alks_stack.perception.tracker import Tracker
from alks_stack.perception.visibility import visible_length

_SENSOR_TIMEOUT = 0.3  # s; a 10 Hz sensor may be late and miss one frame
_CONDITIONS_TIMEOUT = 5.0  # s


class Perception:
    """Ego state, lanes, tracks and the range that is really visible."""

    def __init__(self, setup: Setup) -> None:
        self._vehicle = setup.config.vehicle
        self._declared = setup.config.system
        self._map = MapLanes()
        self._frame = LaneFrame(Lanes(), EgoState())
        self.clock_restarted(0.0)

    def clock_restarted(self, now: float) -> None:  # noqa: ARG002
        self._ego = EgoEstimator()
        self._tracker = Tracker()
        self._newest: dict[str, DetectionList] = {}

    def step(
        self,
        now: float,
        *,
        road_map: RoadMap | None,
        odometry: Odometry | None,
        chassis: Chassis | None,
        conditions: RoadConditions | None,
        objects: tuple[DetectionList, ...],
        **_raw: object,
    ) -> tuple[WorldModel]:
        self._ego.update(now, odometry, chassis)
        ego = self._ego.state
        for frame in objects:
            self._newest[frame.sensor] = frame
            if not frame.blind and fresh(frame, now, _SENSOR_TIMEOUT):
                self._tracker.update(frame.stamp, self._ego.pose_at(frame.stamp), frame.detections)
        tracks = self._tracker.tracks(now)
        ahead, behind, faults = self._sensing(now)
        lanes = self._lanes(road_map, ego, fresh(conditions, now, _CONDITIONS_TIMEOUT))
        in_lane, left, right = self._visible(lanes, ego, tracks)
        world = WorldModel(
            now,
            ego,
            lanes,
            tracks,
            ahead,
            behind,
            min(ahead, in_lane),
            min(behind, left),
            min(behind, right),
            faults=faults | self._ego.fault if self._ego.fault else faults,
        )
        return (world,)

    def _lanes(
        self, road_map: RoadMap | None, ego: EgoState, conditions: RoadConditions | None
    ) -> Lanes:
        if road_map is None:
            return Lanes()
        centre = self._vehicle.centre
        x, y = ego.x + centre * cos(ego.heading), ego.y + centre * sin(ego.heading)
        lanes = self._map.around(road_map.opendrive, x, y, ego.heading)
        if conditions and conditions.marking_quality < lanes.confidence:
            return lanes._replace(confidence=conditions.marking_quality)
        return lanes

    def _sensing(self, now: float) -> tuple[float, float, SensingFault]:
        """The range ahead and behind of the sensors that work, and the faults of the others."""
        ahead = behind = 0.0
        faults, working = SensingFault.NONE, False
        for frame in self._newest.values():
            if not fresh(frame, now, _SENSOR_TIMEOUT):
                faults |= SensingFault.SENSOR_LOST
            elif frame.blind:
                faults |= SensingFault.SENSOR_BLIND
            else:
                working = True
                ahead = max(ahead, _or(frame.range_ahead, self._declared.range_ahead))
                behind = max(behind, _or(frame.range_behind, self._declared.range_behind))
        return ahead, behind, faults if working else faults | SensingFault.NO_OBJECTS

    def _visible(
        self, lanes: Lanes, ego: EgoState, tracks: tuple[Track, ...]
    ) -> tuple[float, float, float]:
        """Unhidden length of our lane ahead, and of the lanes to the left and right behind."""
        if not tracks:
            return inf, inf, inf
        if lanes is not self._frame.lanes:
            self._frame = LaneFrame(lanes, ego)
        s, d, _, _ = self._frame.project(ego.x, ego.y)
        origin, width = (s + self._vehicle.centre, d), self._frame.width_at(s)
        objects = [self._frame.place(track) for track in tracks]
        half = self._vehicle.length / 2
        return (
            max(visible_length(objects, origin, 0.0, 1.0) - half, 0.0),
            max(visible_length(objects, origin, width, -1.0) - half, 0.0),
            max(visible_length(objects, origin, -width, -1.0) - half, 0.0),
        )


def _or(value: float, default: float) -> float:
    return value if isfinite(value) else default
