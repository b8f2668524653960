"""The ego's state now, and at the stamps of recent sensor frames."""

from collections import deque
from math import cos, hypot, isfinite, nan, sin

from alks_stack.core.config import Config
from alks_stack.core.function import fresh
from alks_stack.core.geometry import advance, wrap_angle
from alks_stack.core.types.raw import Imu
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.types.world import EgoState, SensingFault
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.perception.health import OTHER_CLOCK, Problem, clock_problem
from alks_stack.perception.transforms import TransformTree

Pose = tuple[float, float, float]  # x, y and heading of base_link in odom

_HISTORY = 128
_ACCEL_TIME = 0.2  # s, smoothing of an acceleration that is derived from speed
_IMU_TIME = 0.1  # s, smoothing of vibration
_BIAS_TIME = 2.0  # s in which a slope, or a gyroscope's drift at standstill, is learnt
_JUMP_DISTANCE, _JUMP_ANGLE = 1.0, 0.1  # m and rad in one cycle that no motion explains

_NO_MOTION = Problem(SensingFault.NO_EGO_STATE, "Neither odometry nor a speed report is coming.")
_NO_POSITION = Problem(SensingFault.NO_POSITION, "No odometry is coming.")


class EgoEstimator:
    """The pose comes from odometry; when that is silent, by dead reckoning.

    The yaw rate is then the chassis's, or else the IMU's, or else what the steering gives.
    """

    def __init__(self, config: Config, transforms: TransformTree) -> None:
        self._vehicle, self._transforms = config.vehicle, transforms
        self._rear_slip = config.mrm.rear_slip
        self.reset()

    def reset(self) -> None:
        self.state = EgoState()
        self.problems: tuple[Problem, ...] = (_NO_MOTION,)
        self.jumped_from: Pose | None = None  # where this cycle's pose was expected, if elsewhere
        self._history: deque[tuple[float, EgoState]] = deque(maxlen=_HISTORY)
        self._derived = self._felt = self._accel_bias = self._gyro_bias = 0.0
        self._reports: tuple[Odometry | None, Chassis | None] = None, None
        self._clock: Problem | None = None

    def update(
        self, now: float, odometry: Odometry | None, chassis: Chassis | None, imu: Imu | None = None
    ) -> None:
        reports = odometry, chassis
        odometry, chassis = fresh(odometry, now), fresh(chassis, now)
        if chassis is not None and not isfinite(chassis.speed):
            chassis = None
        last = self.state
        dt = now - self._history[-1][0] if self._history else 0.0
        known = _NO_MOTION not in self.problems
        felt, gyro = self._inertial(imu, now, dt) if imu else (nan, nan)
        if odometry is not None and isfinite(sum(odometry[:7])):
            self.problems, self._clock = (), None
            x, y, heading, speed, lateral_speed, yaw_rate = odometry[1:7]
            if speed == 0 == yaw_rate and chassis and chassis.speed:  # a pose with no twist
                speed, yaw_rate = chassis.speed, self._yaw_rate(chassis, gyro)
            if ahead := now - odometry.stamp:
                x, y, heading = _carried((x, y, heading), speed, lateral_speed, yaw_rate, ahead)
        else:
            lack, clock = _NO_POSITION if chassis else _NO_MOTION, self._clocks(now, reports)
            self.problems = (lack, clock) if clock else (lack,)
            speed = chassis.speed if chassis else last.speed
            yaw_rate = self._yaw_rate(chassis, gyro) if chassis else last.yaw_rate
            lateral_speed = -self._rear_slip * speed * speed * yaw_rate
            means = (last.speed + speed) / 2, lateral_speed, (last.yaw_rate + yaw_rate) / 2
            x, y, heading = _carried(last[:3], *means, dt)
        self._reports = reports
        if chassis and isfinite(chassis.accel):
            accel = self._derived = chassis.accel
        else:
            accel = self._accel(speed - last.speed, felt, dt if known else 0.0)
        steering = chassis.steering_angle if chassis and isfinite(chassis.steering_angle) else 0.0
        self.state = EgoState(x, y, heading, speed, lateral_speed, accel, yaw_rate, steering)
        self.jumped_from = self._jump(last, dt) if self._history else None
        if self.jumped_from:
            self._history.clear()
        self._history.append((now, self.state))

    def at(self, stamp: float) -> EgoState:
        """With the speed carried to the stamp."""
        time, state = self._nearest(stamp)
        return state._replace(speed=state.speed + state.accel * (stamp - time))

    def pose_at(self, stamp: float) -> Pose:
        time, state = self._nearest(stamp)
        dt = stamp - time
        return advance(state.x, state.y, state.heading, state.speed * dt, state.yaw_rate * dt)

    def _nearest(self, stamp: float) -> tuple[float, EgoState]:
        time, state = self._history[-1]
        for earlier, before in reversed(self._history):
            if abs(earlier - stamp) > abs(time - stamp):
                break
            time, state = earlier, before
        return time, state

    def _jump(self, last: EgoState, dt: float) -> Pose | None:
        state = self.state
        distance, turn = (last.speed + state.speed) * dt / 2, state.yaw_rate * dt
        moved = hypot(state.x - last.x, state.y - last.y) > _JUMP_DISTANCE + abs(distance)
        if moved or abs(wrap_angle(state.heading - last.heading)) > _JUMP_ANGLE + abs(turn):
            return advance(last.x, last.y, last.heading, distance, turn)
        return None

    def _clocks(
        self, now: float, reports: tuple[Odometry | None, Chassis | None]
    ) -> Problem | None:
        """Only a message that has just come tells of its clock; any other has merely aged."""
        for name, report, before in zip(("odometry", "speed"), reports, self._reports, strict=True):
            if report and report is not before:
                if abs(now - report.stamp) > OTHER_CLOCK:
                    self._clock = self._clock or clock_problem(name, report.stamp, now)
                elif report is reports[0] or reports[0] is None:
                    self._clock = None
                break
        return self._clock

    def _inertial(self, imu: Imu, now: float, dt: float) -> tuple[float, float]:
        """The forward specific force and the yaw rate; NaN if the reading cannot be used."""
        pose = self._transforms.lookup(imu.frame, imu.stamp) if fresh(imu, now) else None
        if pose is None or not isfinite(sum(imu.accel) + sum(imu.turn_rate)):
            return nan, nan
        felt, gyro = float(pose[0, :3] @ imu.accel), float(pose[2, :3] @ imu.turn_rate)
        if _NO_MOTION not in self.problems and abs(self.state.speed) < STANDSTILL_SPEED:
            self._gyro_bias += (gyro - self._gyro_bias) * dt / (_BIAS_TIME + dt)
        return felt, gyro - self._gyro_bias

    def _yaw_rate(self, chassis: Chassis, gyro: float) -> float:
        steered = (
            chassis.speed * chassis.steering_angle / self._vehicle.steering_for(1, chassis.speed)
        )
        return next(rate for rate in (chassis.yaw_rate, gyro, steered, 0.0) if isfinite(rate))

    def _accel(self, gained: float, felt: float, dt: float) -> float:
        """An IMU is quick but also feels the slope; the speed's derivative is slow but true."""
        if dt:
            self._derived = (self._derived * _ACCEL_TIME + gained) / (_ACCEL_TIME + dt)
        if not isfinite(felt):
            self._felt = nan
            return self._derived
        if not (dt and isfinite(self._felt)):
            self._felt, self._accel_bias = felt, felt - self._derived
        self._felt += (felt - self._felt) * dt / (_IMU_TIME + dt)
        self._accel_bias += (self._felt - self._derived - self._accel_bias) * dt / (_BIAS_TIME + dt)
        return self._felt - self._accel_bias


def _carried(pose: Pose, speed: float, lateral_speed: float, yaw_rate: float, dt: float) -> Pose:
    x, y, heading = advance(*pose, speed * dt, yaw_rate * dt)
    return x - lateral_speed * dt * sin(heading), y + lateral_speed * dt * cos(heading), heading
