"""R157 5.3: the emergency manoeuvre; and 5.1.1: the stop after a collision."""

from collections.abc import Iterator, Sequence
from itertools import dropwhile, takewhile

from alks_stack.core import topics
from alks_stack.core.regulations.r157_driving import (
    BRAKE_SIGNAL_OFF,
    BRAKE_SIGNAL_ON,
    EMERGENCY_DECELERATION,
)
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import VehicleCommand
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.metrics.episodes import (
    Episode,
    at_standstill,
    check_longest_lapse,
    episodes_where,
    fresh_message,
    supervised_frames,
)
from alks_stack.evaluation.judge.verdict import Check, Clause

DECLARED = Clause("R157", "5.3.1", "braking above 5 m/s² outside an emergency manoeuvre for", "s")
CARRIES_ON = Clause("R157", "5.3.3", "the system carries on after an emergency manoeuvre")
HAZARDS_ON = Clause("R157", "5.3.3.2", "stopped by an emergency without hazard lights for", "s")
HAZARDS_OFF = Clause("R157", "5.3.3.2", "hazard lights still on after moving off for", "s")
SIGNAL = Clause("R157", "5.3.4", "emergency braking signal wrong for", "s")
SHOWN = Clause("R157", "6.4.1", "emergency manoeuvre not shown for", "s")
SLOWS = Clause("R157", "5.1.1", "mean deceleration after a detected collision", "m/s²")
STAYS = Clause("R157", "5.1.1", "stays stopped after a detected collision")

# Ours: the regulation sets no figures for these.
_HAZARD_TIME = 1.0  # s
_LEAST_SLOWING = 1.5  # m/s²
_REACTION = 1.5  # s
_MOVING = 1.0  # m/s
_STILL_BRAKING = 1.0  # m/s²


def check(drive: Drive) -> Iterator[Check]:
    commanded = [(f, c) for f in drive.engaged if (c := fresh_message(f, topics.COMMAND))]
    if any(c.emergency or -c.accel > EMERGENCY_DECELERATION for _, c in commanded):
        frames = [
            frame for frame in supervised_frames(drive) if fresh_message(frame, topics.COMMAND)
        ]
        yield from _signals(frames)
        for emergency in episodes_where(
            frames, lambda frame: frame.mode and _command(frame).emergency
        ):
            yield from _ending(emergency, frames)
    crashed = (f for f in drive.engaged if (chassis := f.get(topics.CHASSIS)) and chassis.collision)
    if first := next(crashed, None):
        later = (frame for frame in drive.frames if frame.t >= first.t)
        yield from _after_collision(list(takewhile(lambda frame: frame.mode, later)))


def _command(frame: Frame) -> VehicleCommand:
    command: VehicleCommand = frame.messages[topics.COMMAND]
    return command


def _signals(frames: Sequence[Frame]) -> Iterator[Check]:
    def brakes_hard(frame: Frame) -> bool:
        cabin = frame.get(topics.CABIN)
        own = frame.mode is not Mode.OFF and not (cabin and cabin.brake_pedal > 0)
        return own and -_command(frame).accel > EMERGENCY_DECELERATION and not at_standstill(frame)

    def signal_is_right(frame: Frame) -> bool:
        command = _command(frame)
        if command.emergency_brake_signal:
            return -command.accel >= BRAKE_SIGNAL_OFF
        return -command.accel < BRAKE_SIGNAL_ON or at_standstill(frame)

    yield from check_longest_lapse(DECLARED, frames, brakes_hard, lambda f: _command(f).emergency)
    yield from check_longest_lapse(SIGNAL, frames, lambda frame: frame.mode, signal_is_right)
    yield from check_longest_lapse(
        SHOWN,
        frames,
        lambda frame: frame.mode and _command(frame).emergency,
        lambda frame: (hmi := frame.get(topics.HMI)) and hmi.emergency,
    )


def _ending(emergency: Episode, frames: Sequence[Frame]) -> Iterator[Check]:
    end = emergency.after
    if end is None:
        return
    cabin = end.get(topics.CABIN)
    by_driver = cabin is not None and cabin.hands_on_wheel
    completed = emergency.frames[-1].mode is Mode.MRM and at_standstill(end)
    yield CARRIES_ON.holds(end.mode is not Mode.OFF or by_driver or completed, end.t)
    # The manoeuvre has brought the stop about even if its last metres needed less braking.
    later = takewhile(lambda f: f.mode is end.mode, (f for f in frames if f.t >= end.t))
    rest = list(dropwhile(lambda f: f.accel < -_STILL_BRAKING and not at_standstill(f), later))
    if not rest or not at_standstill(rest[0]):
        return
    waiting = list(takewhile(at_standstill, rest))
    if end.mode is not Mode.OFF:
        yield from check_longest_lapse(
            HAZARDS_ON, waiting, bool, lambda f: _command(f).hazard, _HAZARD_TIME
        )
    if end.mode is Mode.ACTIVE:
        yield from check_longest_lapse(
            HAZARDS_OFF,
            rest,
            lambda frame: frame.ego.speed > _MOVING,
            lambda frame: not _command(frame).hazard,
            _HAZARD_TIME,
        )


def _after_collision(frames: Sequence[Frame]) -> Iterator[Check]:
    first, stop = frames[0], next(filter(at_standstill, frames), None)
    last = stop or frames[-1]
    if last.t - first.t > 2 * _REACTION:
        slowing = (first.ego.speed - last.ego.speed) / (last.t - first.t - _REACTION)
        yield SLOWS.at_least(slowing, _LEAST_SLOWING, first.t)
    if stop:
        moved = next((f for f in frames if f.t > stop.t and not at_standstill(f)), None)
        yield STAYS.holds(moved is None, (moved or stop).t)
