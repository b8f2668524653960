"""The scenarios of Annex 3 as batches, laid out as in the JRC's reference software."""

import numpy as np

from alks_stack.core.regulations.r157_annex3 import HEADWAY, NOTICED_BRAKING, SIDE_GAP, WANDERING
from alks_stack.core.units import GRAVITY, KPH
from alks_stack.evaluation.reference.traffic import JRC, Floats, TargetState, Traffic

LENGTH, WIDTH = 4.3, 1.9  # m, of every moving car
OBSTACLE_LENGTH = 5.0
LATERAL_ACCEL = 1.5  # m/s², at which a cut-in gathers speed before the stated state
CUT_OUT_OFFSET = 4.0  # m
DURATION = 35.0  # s

_RUN_UP = 1.4  # s, enough to gather 2 m/s


def cut_in(ego_kph: Floats, other_kph: Floats, dx0_m: Floats, vy_mps: Floats) -> Traffic:
    speed, other_speed, one = ego_kph * KPH, other_kph * KPH, np.ones_like(ego_kph)
    beside = WIDTH + SIDE_GAP

    def other(elapsed: float) -> TargetState:
        time = elapsed - _RUN_UP
        ramping = np.clip(-time, 0.0, vy_mps / LATERAL_ACCEL)
        approach = vy_mps - LATERAL_ACCEL * ramping
        moved = vy_mps * max(time, 0.0) - (vy_mps + approach) / 2 * ramping
        offset = np.maximum(beside - moved, 0.0)
        position = dx0_m + LENGTH + speed * _RUN_UP + other_speed * time
        sizes = LENGTH * one, WIDTH * one
        return TargetState(
            position, other_speed, offset, approach, *sizes, one > 0, moved >= WANDERING
        )

    return Traffic(speed, other, _RUN_UP + DURATION, cut_in=True, stated_at=_RUN_UP)


def cut_out(
    ego_kph: Floats, dx0_f_m: Floats, vy_mps: Floats, gap0_m: Floats | None = None
) -> Traffic:
    """The cut-out scenario as a batch.

    The body that matters is the obstacle, or the lead once it has stopped dead against it.
    """
    speed, zero = ego_kph * KPH, np.zeros_like(ego_kph)
    lead = (HEADWAY * speed if gap0_m is None else gap0_m) + LENGTH
    crash = lead_crash_time(ego_kph, dx0_f_m, vy_mps)

    def other(time: float) -> TargetState:
        crashed = time >= crash
        until = np.minimum(time, crash)
        visible = crashed | (vy_mps * time > WANDERING)
        return TargetState(
            np.where(crashed, lead + speed * until, lead + dx0_f_m + LENGTH),
            zero,
            np.where(crashed, vy_mps * until, 0.0),
            zero,
            np.where(crashed, LENGTH, (LENGTH + OBSTACLE_LENGTH) / 2),
            zero + WIDTH,
            visible,
            visible,
        )

    return Traffic(speed, other, DURATION, cut_in=False)


def lead_crash_time(ego_kph: Floats, dx0_f_m: Floats, vy_mps: Floats) -> Floats:
    """When the lead of a cut-out hits the obstacle; inf if it gets clear."""
    time = np.maximum(dx0_f_m - (OBSTACLE_LENGTH - LENGTH) / 2, 0.0) / (ego_kph * KPH)
    # The JRC's tables look for contact once a step, so a graze between two steps is none.
    looked = np.ceil(time / JRC.step) * JRC.step
    return np.where(vy_mps * looked < WIDTH - 1e-9, time, np.inf)


def room_to_clear(ego_kph: float, vy_mps: Floats) -> Floats:
    """The least `dx0_f_m` at which the lead of a cut-out gets clear."""
    return ego_kph * KPH * WIDTH / vy_mps + (OBSTACLE_LENGTH - LENGTH) / 2


def deceleration(ego_kph: Floats, lead_decel_g: Floats, gap0_m: Floats | None = None) -> Traffic:
    speed, braking, zero = ego_kph * KPH, lead_decel_g * GRAVITY, np.zeros_like(ego_kph)
    start = (HEADWAY * speed if gap0_m is None else gap0_m) + LENGTH

    def other(time: float) -> TargetState:
        now = np.maximum(speed - braking * time, 0.0)
        position = start + (speed**2 - now**2) / (2 * braking)
        sizes = zero + LENGTH, zero + WIDTH
        return TargetState(position, now, zero, zero, *sizes, zero == 0, braking > NOTICED_BRAKING)

    return Traffic(speed, other, DURATION, cut_in=False)
