"""The common setting of the R152 and R151 tests: a straight road, and a driver who drives."""

from collections.abc import Iterable

from alks_stack.core.config import Config
from alks_stack.core.types.truth import Body
from alks_stack.simulation.traffic.motorway import Motorway
from alks_stack.simulation.traffic.paths import Path, follow_path
from alks_stack.simulation.traffic.scripted import (
    Actor,
    EndCondition,
    Profile,
    ScriptedScenario,
    Shape,
    moving,
)

MARK = 250.0  # m along the road: the point of impact, or where the turn begins


class ProvingGround:
    """A straight test track.

    Positions are x along the road, and metres from the ego's line towards the near side.
    """

    def __init__(self, config: Config) -> None:
        self.vehicle = config.vehicle
        self.road = Motorway(
            lanes=1,
            shoulder_width=0.0,
            length=2 * MARK,
            left_hand_traffic=config.country.traffic_side == "left",
            oncoming_lanes=1,
            road_type="town",
        )
        self.near = -self.road.inwards  # the sign of y, and of a turn, towards the near side
        self.line = self.road.offset(0)

    def path(self, *pieces: tuple[float, float], start: float = MARK) -> Path:
        """A path from the ego's line. A positive curvature turns towards the near side."""
        return Path(start, self.line, *((length, self.near * k) for length, k in pieces))

    def actor(
        self, name: str, shape: Shape, x: Profile | float, aside: Profile | float, facing: float = 0
    ) -> Actor:
        """Places an actor. `facing` is its turn from the road towards the near side."""
        along = x if callable(x) else moving(x)
        across = aside if callable(aside) else moving(aside)

        def actor(time: float) -> Body:
            (s, vx), (d, vy) = along(time), across(time)
            pose = s, self.line + self.near * d, self.near * facing
            return shape.body(name, pose, vx, self.near * vy)

        if callable(x) or callable(aside):
            return actor
        body = actor(0.0)
        return lambda _time: body

    def straight(
        self,
        front: float,
        speed: float,
        actors: Iterable[Actor],
        duration: float,
        settled: EndCondition | None = None,
    ) -> ScriptedScenario:
        """A scenario in which the driver holds a speed. `front` is the ego's front at time 0."""
        along = moving(front - self.vehicle.front - MARK, speed)
        route = follow_path(self.path(), along, self.vehicle)
        return ScriptedScenario(self.road.opendrive, route, list(actors), duration, settled=settled)

    def driving(
        self, path: Path, along: Profile, actors: Iterable[Actor], duration: float
    ) -> ScriptedScenario:
        route = follow_path(path, along, self.vehicle)
        return ScriptedScenario(self.road.opendrive, route, list(actors), duration)
