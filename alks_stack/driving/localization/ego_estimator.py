"""The ego's state now, and at the stamps of recent sensor frames."""

from collections import deque
from itertools import pairwise
from math import atan2, cos, hypot, inf, isfinite, isnan, nan, sin
from operator import attrgetter
from typing import Any

from alks_stack.core.config import Config
from alks_stack.core.function import fresh
from alks_stack.core.geometry.plane import advance, clamp, rotate, wrap_angle
from alks_stack.core.types.raw import Imu
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.types.world import EgoState, SensingFault
from alks_stack.core.units import LARGEST_COORDINATE, STANDSTILL_SPEED
from alks_stack.driving.localization.motion_check import MotionCheck
from alks_stack.driving.localization.odometry_frames import OdometryFrames
from alks_stack.driving.localization.transforms import TransformTree
from alks_stack.driving.validation.input_fault import MAX_CLOCK_OFFSET, InputFault, clock_fault

Pose = tuple[float, float, float]  # x, y and heading of base_link in odom

_HISTORY_TIME = 8.0  # s; the longest roll-back, and the course before it
_MAX_STATES = 1000  # should the clock stand still
_ACCEL_TIME = 0.2  # s, smoothing of an acceleration that is derived from speed
_IMU_TIME = 0.1  # s, smoothing of vibration
_BIAS_TIME = 2.0  # s in which a slope, or a gyroscope's drift at standstill, is learnt
_JUMP_DISTANCE, _JUMP_ANGLE = 1.0, 0.1  # m and rad in one cycle that no motion explains
_ROLL_BACK_TIME = 2.0  # s; a pose that goes wrong gradually is found out within this
_COURSE_TIME, _BASELINE = 2.0, 6.0  # s of positions that give a course, and the least m
_COURSE_TOLERANCE = 0.6  # m that a sound position moves aside in that time
_OUTAGE_TIME = 0.25  # s
_RETURN_TOLERANCE, _DRIFT = 0.5, 0.015  # m, and m per m of dead reckoning
_MAX_ACCEL = 40.0  # m/s²; a steeper change of speed is a change of its source
_MAX_IMU_LEAD = 4.0  # m/s² by which an IMU can be ahead of the speed's derivative
_MAX_BIAS = 0.1  # rad/s, of a gyroscope
_MAX_STEERING_ANGLE = 1.5  # rad; no front wheel turns further
_MIN_ROLLING_SPEED = 0.5  # m/s

_MOTION_FIELDS = "x", "y", "heading", "speed", "lateral_speed", "yaw_rate"
_motion_values = attrgetter(*_MOTION_FIELDS)

_NO_MOTION = InputFault(SensingFault.NO_EGO_STATE, "Neither odometry nor a speed report is coming.")
_NO_CONSENSUS = InputFault(
    SensingFault.NO_EGO_STATE, "No report of the vehicle's motion can be trusted."
)
_NO_POSITION = InputFault(SensingFault.NO_POSITION, "No odometry is coming.")


class EgoEstimator:
    """Estimates the ego state from the inputs that agree with each other.

    The pose comes from odometry, or from dead reckoning while the odometry is silent or wrong.
    """

    def __init__(self, config: Config, transforms: TransformTree) -> None:
        self._config, self._transforms = config, transforms
        self.reset()

    def reset(self) -> None:
        self.state = EgoState()
        self.problems: tuple[InputFault, ...] = (_NO_MOTION,)
        self.jumped_from: Pose | None = None  # where this cycle's pose was expected, if elsewhere
        self.travelled = 0.0  # m, backwards too
        self.checks = MotionCheck(self._config)
        self.frames = OdometryFrames(
            self._config.perception, self._transforms, self.checks.odometry_topic
        )
        self._history: deque[tuple[float, EgoState]] = deque()
        self._derived_accel = self._imu_accel = self._accel_bias = self._gyro_bias = 0.0
        self._reports: tuple[Odometry | None, Chassis | None] = None, None
        self._clock_fault: InputFault | None = None
        self.motion_known = False
        self._jumped_at = -inf
        self._last_fix = -inf, 0.0  # when odometry last gave the pose, and the travel by then
        self._fixes_since = -inf  # with no outage or fault

    def update(
        self,
        now: float,
        odometry: Odometry | None,
        chassis: Chassis | None,
        imu: Imu | None = None,
        *,
        mapped: bool = False,
        engaged: bool = False,
    ) -> None:
        """Runs one cycle. While the system is `engaged`, a faulty input is not taken back."""
        reports = odometry, chassis
        received, chassis = fresh(odometry, now), fresh(chassis, now)
        odometry = received and self.frames.transform(
            _with_nan_for_invalid(received), mapped=mapped
        )
        last, checks = self.state, self.checks
        dt = now - self._history[-1][0] if self._history else 0.0
        measured_accel, gyro = self._read_imu(imu, now, dt) if imu else (nan, nan)
        was_isolated, was_known = checks.pose_isolated, self.motion_known
        motion = checks.update(now, odometry, chassis, gyro, may_recover=not engaged)
        self.motion_known = isfinite(sum(motion))
        speed, lateral_speed, yaw_rate = motion
        if not self.motion_known:
            speed, lateral_speed, yaw_rate = last.speed, last.lateral_speed, last.yaw_rate
        accel = self._accel(
            now, chassis, speed - last.speed, measured_accel, dt if was_known else 0.0
        )
        steering = self._steering(chassis, speed, yaw_rate)
        state = EgoState(*last.pose, speed, lateral_speed, accel, yaw_rate, steering)

        has_position = odometry is not None and isfinite(odometry.x + odometry.y + odometry.heading)
        rolls_back = checks.pose_isolated and not was_isolated
        pose = None
        if odometry and has_position and not (checks.pose_isolated or checks.pose_suspect):
            pose = odometry.x, odometry.y, odometry.heading
            if ahead := now - odometry.stamp:
                pose = _extrapolate(pose, speed, lateral_speed, yaw_rate, ahead)
            if engaged and self._jumped_during_outage(now, pose, state, dt):
                pose = None
        if pose is None:
            pose = _dead_reckon(
                self._rolled_back_pose(now) if rolls_back else last.pose, last, state, dt
            )
        else:
            if now - self._last_fix[0] > 2 * _OUTAGE_TIME:
                self._fixes_since = now
            self._last_fix = now, self.travelled
        self.state = EgoState(*pose, speed, lateral_speed, accel, yaw_rate, steering)
        self.problems = self._problems(now, reports, received, has_position=has_position)
        self._reports = reports
        self.travelled += abs(speed) * dt if abs(speed) > STANDSTILL_SPEED else 0.0
        self.jumped_from = (
            self._detect_jump(last, dt, certain=rolls_back) if self._history else None
        )
        if self.jumped_from:
            self._jumped_at = now
        self._history.append((now, self.state))
        while self._history[0][0] < now - _HISTORY_TIME or len(self._history) > _MAX_STATES:
            self._history.popleft()

    def at(self, stamp: float) -> EgoState:
        """The state nearest to the stamp, with its speed extrapolated to the stamp."""
        time, state = self._nearest(stamp)
        return state._replace(speed=state.speed + state.accel * (stamp - time))

    def pose_at(self, stamp: float) -> Pose:
        time, state = self._nearest(stamp)
        dt = stamp - time
        return advance(state.x, state.y, state.heading, state.speed * dt, state.yaw_rate * dt)

    def _nearest(self, stamp: float) -> tuple[float, EgoState]:
        time, state = self._history[-1]
        for earlier, before in reversed(self._history):
            if abs(earlier - stamp) > abs(time - stamp) or earlier < self._jumped_at:
                break
            time, state = earlier, before
        return time, state

    def _steering(self, chassis: Chassis | None, speed: float, yaw_rate: float) -> float:
        if chassis is None or isnan(chassis.steering_angle):
            return 0.0
        if self.checks.steering_trusted and abs(chassis.steering_angle) < _MAX_STEERING_ANGLE:
            return chassis.steering_angle
        curvature = yaw_rate / speed if abs(speed) > _MIN_ROLLING_SPEED else 0.0
        return self._config.vehicle.steering_for(curvature, speed)

    def _jumped_during_outage(self, now: float, pose: Pose, state: EgoState, dt: float) -> bool:
        """After an outage the pose has no rate to check, so compare it with dead reckoning."""
        then, travelled = self._last_fix
        if not _OUTAGE_TIME < now - then < inf:
            return False
        reckoned = _dead_reckon(self.state.pose, self.state, state, dt)
        _, lateral = rotate(pose[0] - reckoned[0], pose[1] - reckoned[1], -reckoned[2])
        if abs(lateral) <= _RETURN_TOLERANCE + _DRIFT * (self.travelled - travelled):
            return False
        topic = self.checks.odometry_topic
        self.checks.isolate_pose(f"The pose on '{topic}' has come back to one side: has it jumped?")
        return True

    def _rolled_back_pose(self, now: float) -> Pose:
        """The last cycle's pose, dead-reckoned from before the odometry's fault can have begun."""
        history, off_course = list(self._history), self.checks.off_course_for
        if not history:
            return self.state.pose
        unbroken = max(history[0][0], self._jumped_at, self._fixes_since)
        then, tolerance = now - _ROLL_BACK_TIME, _COURSE_TOLERANCE
        if off_course is not None:  # A course that was always off is the heading's fault.
            then, tolerance = max(now - off_course, unbroken + _COURSE_TIME), 0.0
        recent = [entry for entry in history if entry[0] >= then] or history[-1:]
        then, start = recent[0]
        # The heading may have been wrong for longer, as when it is late or offset.
        since = max(then - _COURSE_TIME, unbroken)
        heading = _heading_by_course([e for e in history if since <= e[0] <= then], tolerance)
        pose = start.x, start.y, start.heading if heading is None else heading
        return _dead_reckon_through(pose, recent)

    def _problems(
        self,
        now: float,
        reports: tuple[Odometry | None, Chassis | None],
        received: Odometry | None,
        *,
        has_position: bool,
    ) -> tuple[InputFault, ...]:
        checks = self.checks
        found = [InputFault(SensingFault.MOTION_MISMATCH, fault) for fault in checks.faults]
        if received:
            self._clock_fault = None
        elif clock := self._check_clocks(now, reports):
            found.append(clock)
        if received and self.frames.problem:
            found.append(self.frames.problem)
        if not self.motion_known:
            found.append(_NO_CONSENSUS if received or checks.speed_reported else _NO_MOTION)
        elif not has_position or checks.pose_isolated:
            message = f"The pose on '{checks.odometry_topic}' is not a number."
            found.append(_NO_POSITION._replace(message=message) if received else _NO_POSITION)
        if received and has_position and not checks.speed_reported:
            message = (
                f"Neither '{checks.odometry_topic}' nor '{checks.chassis_topic}' gives a speed."
            )
            found.append(InputFault(SensingFault.MOTION_MISMATCH, message))
        return tuple(found)

    def _detect_jump(self, last: EgoState, dt: float, *, certain: bool) -> Pose | None:
        state = self.state
        distance, turn = (last.speed + state.speed) * dt / 2, state.yaw_rate * dt
        moved = hypot(state.x - last.x, state.y - last.y) > _JUMP_DISTANCE + abs(distance)
        turned = abs(wrap_angle(state.heading - last.heading)) > _JUMP_ANGLE + abs(turn)
        return advance(*last.pose, distance, turn) if certain or moved or turned else None

    def _check_clocks(
        self, now: float, reports: tuple[Odometry | None, Chassis | None]
    ) -> InputFault | None:
        """Only a new message shows a clock offset. An old stamp on any other is just its age."""
        names = self.checks.odometry_topic, self.checks.chassis_topic
        for name, report, before in zip(names, reports, self._reports, strict=True):
            if report and report is not before:
                if abs(now - report.stamp) > MAX_CLOCK_OFFSET:
                    self._clock_fault = self._clock_fault or clock_fault(name, report.stamp, now)
                elif report is reports[0] or reports[0] is None:
                    self._clock_fault = None
                break
        return self._clock_fault

    def _read_imu(self, imu: Imu, now: float, dt: float) -> tuple[float, float]:
        """The forward specific force and the yaw rate; NaN if the reading cannot be used."""
        pose = self._transforms.lookup(imu.frame, imu.stamp) if fresh(imu, now) else None
        if pose is None or not hypot(*imu.accel, *imu.turn_rate) < LARGEST_COORDINATE:
            return nan, nan
        measured_accel, gyro = float(pose[0, :3] @ imu.accel), float(pose[2, :3] @ imu.turn_rate)
        if self.motion_known and abs(self.state.speed) < STANDSTILL_SPEED and abs(gyro) < _MAX_BIAS:
            self._gyro_bias += (gyro - self._gyro_bias) * dt / (_BIAS_TIME + dt)
        return measured_accel, gyro - self._gyro_bias

    def _accel(
        self,
        now: float,
        chassis: Chassis | None,
        speed_change: float,
        measured_accel: float,
        dt: float,
    ) -> float:
        """The chassis's acceleration if it is plausible, or else an estimate.

        An IMU is quick but also measures the slope. The speed's derivative is slow but unbiased.
        """
        speed_change = clamp(speed_change, -_MAX_ACCEL * dt, _MAX_ACCEL * dt)
        if dt:
            self._derived_accel = (self._derived_accel * _ACCEL_TIME + speed_change) / (
                _ACCEL_TIME + dt
            )
        reported = self.checks.reported_accel(now, chassis, self._derived_accel if dt else nan)
        if isfinite(reported):
            self._imu_accel = nan
            return reported
        if not isfinite(measured_accel):
            self._imu_accel = nan
            return self._derived_accel
        if not (dt and isfinite(self._imu_accel)):
            self._imu_accel, self._accel_bias = measured_accel, measured_accel - self._derived_accel
        self._imu_accel += (measured_accel - self._imu_accel) * dt / (_IMU_TIME + dt)
        self._accel_bias += (
            (self._imu_accel - self._derived_accel - self._accel_bias) * dt / (_BIAS_TIME + dt)
        )
        return clamp(
            self._imu_accel - self._accel_bias,
            self._derived_accel - _MAX_IMU_LEAD,
            self._derived_accel + _MAX_IMU_LEAD,
        )


def _with_nan_for_invalid(odometry: Odometry) -> Odometry:
    """Replaces each infinite or absurdly large value with NaN."""
    values = _motion_values(odometry)
    if hypot(*values) < LARGEST_COORDINATE:
        return odometry
    fields = zip(_MOTION_FIELDS, values, strict=True)
    unknown: dict[str, Any] = {
        name: nan for name, value in fields if not abs(value) < LARGEST_COORDINATE
    }
    return odometry._replace(**unknown)


def _heading_by_course(history: list[tuple[float, EgoState]], tolerance: float) -> float | None:
    """The last heading of the reckoned path that joins the first position to the last.

    None if the path is short, or the reported heading leads within `tolerance` of the same.
    """
    x, y, turn = _dead_reckon_through((0.0, 0.0, 0.0), history)
    if (length := hypot(x, y)) < _BASELINE:
        return None
    first, last = history[0][1], history[-1][1]
    heading = wrap_angle(atan2(last.y - first.y, last.x - first.x) - atan2(y, x) + turn)
    return heading if abs(wrap_angle(heading - last.heading)) * length > tolerance else None


def _dead_reckon_through(pose: Pose, history: list[tuple[float, EgoState]]) -> Pose:
    for (then, before), (time, after) in pairwise(history):
        pose = _dead_reckon(pose, before, after, time - then)
    return pose


def _dead_reckon(pose: Pose, before: EgoState, after: EgoState, dt: float) -> Pose:
    speed, yaw_rate = (before.speed + after.speed) / 2, (before.yaw_rate + after.yaw_rate) / 2
    return _extrapolate(pose, speed, after.lateral_speed, yaw_rate, dt)


def _extrapolate(
    pose: Pose, speed: float, lateral_speed: float, yaw_rate: float, dt: float
) -> Pose:
    x, y, heading = advance(*pose, speed * dt, yaw_rate * dt)
    return x - lateral_speed * dt * sin(heading), y + lateral_speed * dt * cos(heading), heading
