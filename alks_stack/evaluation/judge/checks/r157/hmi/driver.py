"""R157 6.1.3, 6.2 and 6.3: the driver's availability, and their ways of taking control."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

from alks_stack.core import topics
from alks_stack.core.regulations.r157_handover import (
    AVAILABILITY_CRITERIA,
    AVAILABILITY_WINDOW,
    LONGEST_WARNING,
)
from alks_stack.core.types.cabin import Cue
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Source
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.metrics.episodes import (
    AT_ONCE,
    FAULT_DETECTION_TIME,
    at_standstill,
    check_longest_lapse,
    episodes_where,
    fresh_message,
    mode_episodes,
    supervised_frames,
)
from alks_stack.evaluation.judge.verdict import Check, Clause

WARNS = Clause("R157", "6.1.3.1", "driver unavailable without a warning for", "s")
WARNING = Clause("R157", "6.1.3.1", "warning without a demand for", "s")
NEW_CYCLE = Clause("R157", "6.2.2", "off at a new start cycle")
DEACTIVATION = Clause("R157", "6.2.5", "deactivated only deliberately, holding the wheel")
RELEASE = Clause("R157", "6.2.6", "still driving after deactivation for", "s")
STEERING = Clause("R157", "6.3.1", "firm steering without deactivation for", "s")
BRAKING = Clause("R157", "6.3.2", "braking less than the driver for", "s")

_LEAST_PRESS = 0.25  # s (ours); anything shorter is no guard against accident
_SUPPRESSION = 1.0  # s, as declared under 6.3.5


def check(drive: Drive) -> Iterator[Check]:
    frames = (
        [f for f in supervised_frames(drive) if topics.CABIN in f.messages] if drive.engaged else []
    )
    if not frames:
        return
    yield from _availability(frames)
    for before, frame in pairwise(frames):
        cycles = before.messages[topics.CABIN].start_cycle, frame.messages[topics.CABIN].start_cycle
        if cycles[0] != cycles[1]:
            later = next((f for f in frames if f.t >= frame.t + AT_ONCE / 2), frame)
            yield NEW_CYCLE.holds(Mode.OFF in (frame.mode, later.mode), frame.t)
    for episode in mode_episodes(frames):
        if episode.mode is Mode.OFF and episode.before:
            if episode.before.mode is not Mode.MRM:
                yield _deactivation(frames, episode.before, episode.frames[0])
            yield from check_longest_lapse(RELEASE, episode.frames, _is_moving, _controls_released)
    yield from _overrides(drive, frames)


def _availability(frames: Sequence[Frame]) -> Iterator[Check]:
    shown, unavailable = [-inf] * 4, set()
    for frame in frames:
        cabin = frame.messages[topics.CABIN]
        cues = cabin.control_input, cabin.blinking, cabin.eyes_open, cabin.conscious_movement
        shown = [frame.t if cue is Cue.YES else t for cue, t in zip(cues, shown, strict=True)]
        too_old = sorted(shown)[-AVAILABILITY_CRITERIA] < frame.t - AVAILABILITY_WINDOW
        if frame.mode is Mode.ACTIVE and too_old:
            unavailable.add(frame.t)
    if unavailable:
        yield from check_longest_lapse(
            WARNS, frames, lambda frame: frame.t in unavailable, _warning
        )
    if warnings := episodes_where(
        frames, lambda frame: frame.mode is Mode.ACTIVE and _warning(frame)
    ):
        longest = max(warnings, key=lambda episode: episode.duration)
        yield WARNING.at_most(longest.duration, LONGEST_WARNING, longest.start)


def _warning(frame: Frame) -> bool:
    hmi = frame.get(topics.HMI)
    return hmi is not None and hmi.availability_warning


def _deactivation(frames: Sequence[Frame], before: Frame, after: Frame) -> Check:
    recent = [f.messages[topics.CABIN] for f in frames if 0 <= after.t - f.t <= _LEAST_PRESS]
    if recent[0].start_cycle != recent[-1].start_cycle:
        return DEACTIVATION.holds(True, after.t, "by a new start cycle")
    last = recent[-2:]
    looks = any(Cue.YES in (c.gaze_on_road, c.gaze_on_mirrors, c.head_to_road) for c in recent)
    ways = {
        "by the button": all(cabin.alks_button for cabin in recent),
        "by steering": any(cabin.steering_torque for cabin in last),
        "by a pedal": any(cabin.brake_pedal or cabin.accelerator for cabin in last),
        "by taking over": looks and before.mode is Mode.TRANSITION,
    }
    way = next((name for name, used in ways.items() if used), "")
    holds = any(cabin.hands_on_wheel for cabin in last)
    return DEACTIVATION.holds(holds and bool(way), after.t, way)


def _is_moving(frame: Frame) -> bool:
    return fresh_message(frame, topics.COMMAND) is not None and not at_standstill(frame)


def _controls_released(frame: Frame) -> bool:
    command = frame.messages[topics.COMMAND]
    own_speed = command.controls_speed and command.source is not Source.AEBS
    return not (command.controls_steering or own_speed)


def _overrides(drive: Drive, frames: Sequence[Frame]) -> Iterator[Check]:
    limits, peak = drive.config.supervisor, drive.config.vehicle.peak_deceleration
    driving = [f for f in frames if f.mode is Mode.ACTIVE or f.mode is Mode.TRANSITION]
    cabins = [frame.messages[topics.CABIN] for frame in driving]
    if any(cabin.steering_torque for cabin in cabins):
        yield from check_longest_lapse(
            STEERING,
            frames,
            lambda f: (
                (cabin := fresh_message(f, topics.CABIN))
                and cabin.hands_on_wheel
                and abs(cabin.steering_torque) >= limits.inattentive_torque
            ),
            lambda frame: frame.mode is Mode.OFF,
            limits.inattentive_time + _SUPPRESSION + AT_ONCE,
        )
    if any(cabin.brake_pedal for cabin in cabins):
        yield from check_longest_lapse(
            BRAKING,
            frames,
            lambda f: f.mode and f.messages[topics.CABIN].brake_pedal > limits.pedal_threshold,
            lambda f: (
                (command := fresh_message(f, topics.COMMAND)) is None
                or not command.controls_speed
                or -command.accel >= 0.95 * peak * f.messages[topics.CABIN].brake_pedal
            ),
            FAULT_DETECTION_TIME,
        )
