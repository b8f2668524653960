"""Closes the loop: scenario, driver, vehicle and sensors around a host that runs the stack."""

from collections import deque
from collections.abc import Callable, Iterable
from math import inf
from random import Random

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.function import fresh
from alks_stack.core.geometry import overlap
from alks_stack.core.types.road import RoadConditions, RoadMap
from alks_stack.core.types.system import Mode
from alks_stack.core.types.truth import PASSABLE_HEIGHT, Body, GroundTruth, Injection
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.units import STANDSTILL_SPEED, TIME_TOLERANCE
from alks_stack.graph.host import Host
from alks_stack.sim.driver import Driver
from alks_stack.sim.events import inject
from alks_stack.sim.route_following import follow
from alks_stack.sim.scenario import FRAME_TIME, Scenario
from alks_stack.sim.sensor_rig import SensorRig
from alks_stack.sim.vehicle import STEP, Vehicle

_STEPS_PER_SECOND = round(1 / STEP)
_STEPS_PER_FRAME = round(FRAME_TIME / STEP)
_STEPS_PER_COMMAND = 2  # the gate commands at 50 Hz

_AFTER_COLLISION = 10.0  # s; bodies pass through each other, so only the response is of interest
_STALL_TIME = 300.0  # s with nothing moving


class Simulator:
    """One run of one scenario."""

    def __init__(
        self, scenario: Scenario, config: Config, host: Host, seed: int, events: Iterable[Injection]
    ) -> None:
        self.host: Host = host
        self.scene = scenario.start()
        self.vehicle = Vehicle(config.vehicle, config.simulation.friction, self.scene.guidance)
        self.driver = Driver()
        self.sensors = SensorRig(config, Random(seed))
        self.conditions = RoadConditions(0.0)
        self.injected: list[Injection] = []
        self.now = 0.0
        self._scenario = scenario
        self._config = config
        self._events = deque(sorted(events, key=lambda event: event.stamp))
        self._last_request: Injection | None = None
        self._collision_time = inf
        self._last_motion = 0.0
        self._manual = (0.0, 0.0)

    def run(self, progress: Callable[[float], None] | None = None) -> tuple[str, ...]:
        """Plays to the end, and gives the reasons, if any, why the run proves nothing."""
        self.host.publish(0.0, topics.MAP, RoadMap(0.0, self._scenario.opendrive))
        step = 0
        while True:
            self.now = step / _STEPS_PER_SECOND
            if step % _STEPS_PER_FRAME == 0:
                self._frame(first=step == 0)
                self.host.tick(self.now)
                if progress and step % _STEPS_PER_SECOND == 0:
                    progress(self.now)
                if (ending := self._ending()) is not None:
                    return ending
                actuation = self._actuation()
            elif step % _STEPS_PER_COMMAND == 0:
                self.host.tick(self.now)
                actuation = self._actuation()
            self.vehicle.step(*actuation)
            step += 1

    def _frame(self, *, first: bool) -> None:
        now, vehicle, publish = self.now, self.vehicle, self.host.publish
        ego = vehicle.body()
        if not first:
            self.scene = self._scenario.step(now, ego)
        self._inject_due_events()
        self._watch(ego)
        truth = GroundTruth(now, ego, self.scene.others, vehicle.accel, vehicle.lateral_accel)
        system = self.host.latest(topics.SYSTEM)
        cabin = self.driver.cabin(now, self.scene, system.mode if system else Mode.OFF)
        publish(now, topics.TRUTH, truth)
        publish(now, topics.ODOMETRY, self._odometry())
        publish(now, topics.CHASSIS, self._chassis())
        publish(now, topics.CABIN, cabin)
        publish(now, topics.CONDITIONS, RoadConditions(now, *self.conditions[1:]))
        for topic, message in self.sensors.arrivals(truth):
            publish(now, topic, message)

        if abs(vehicle.speed) < STANDSTILL_SPEED and self.scene.guidance.speed != 0:
            vehicle.reversing = self.scene.guidance.speed < 0
        self._manual = follow(self.scene.guidance, vehicle, self._config.vehicle)

    def _inject_due_events(self) -> None:
        request = self.host.latest(topics.INJECTIONS)
        if request is not None and request != self._last_request:
            self._last_request = request
            self._events.appendleft(request._replace(stamp=self.now))
        while self._events and self._events[0].stamp <= self.now + TIME_TOLERANCE:
            self.injected.append(self._events.popleft()._replace(stamp=self.now))
            inject(self, self.injected[-1])

    def _watch(self, ego: Body) -> None:
        """Notes the first contact, and the last time that anything moved."""
        moving = abs(self.vehicle.speed) > STANDSTILL_SPEED
        for body in self.scene.others:
            moving = moving or body.vx != 0 or body.vy != 0
            reach = ego.length + body.length + body.width
            near = abs(body.x - ego.x) < reach and abs(body.y - ego.y) < reach
            if near and body.height > PASSABLE_HEIGHT and overlap(ego, body):
                self._collision_time = min(self._collision_time, self.now)
        if moving:
            self._last_motion = self.now

    def _odometry(self) -> Odometry:
        v = self.vehicle
        return Odometry(self.now, v.x, v.y, v.heading, v.speed, v.lateral_speed, v.yaw_rate)

    def _chassis(self) -> Chassis:
        v = self.vehicle
        return Chassis(
            self.now,
            v.speed,
            v.accel,
            v.yaw_rate,
            v.steering_angle,
            v.friction,
            v.brake_capacity,
            v.steering_capacity,
            collision=self.now >= self._collision_time,
        )

    def _actuation(self) -> tuple[float, float]:
        accel, steering = self._manual
        command = fresh(self.host.latest(topics.COMMAND), self.now)
        if command is None:
            return accel, steering
        return (
            command.accel if command.controls_speed else accel,
            command.steering_angle if command.controls_steering else steering,
        )

    def _ending(self) -> tuple[str, ...] | None:
        if self.now >= self._collision_time + _AFTER_COLLISION:
            return ()
        if self.scene.finished:
            return self._left_undone()
        if self.now - self._last_motion >= _STALL_TIME:
            return (f"nothing moved for {_STALL_TIME:g} s", *self._left_undone())
        if self.now >= self._config.simulation.time_limit:
            return (f"the scenario had not ended after {self.now:g} s", *self._left_undone())
        return None

    def _left_undone(self) -> tuple[str, ...]:
        return (
            *(f"'{name}' never triggered" for name in self._scenario.untriggered()),
            *(f"the run ended before event {e.stamp:g}:{e.name}" for e in self._events),
        )
