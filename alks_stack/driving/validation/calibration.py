"""Plausibility checks on what localization has learnt."""

from alks_stack.core.types.world import Calibration

# The largest departure of each value from the configured one that a sound vehicle can show.
_WIDEST = Calibration(
    steering_delay=0.6,
    steering_gain=0.6,
    steering_offset=0.02,
    brake_delay=0.6,
    accel_gain=0.5,
    grade=0.15,
    crossfall=0.15,
    heading_bias=0.1,
    yaw_rate_bias=0.05,
    speed_scale=0.1,
)
_LEAST_GAIN = 0.3


def usable_calibration(learnt: Calibration, configured: Calibration) -> Calibration:
    """The learnt values, with the configured one in place of each that cannot be right."""
    kept = Calibration._make(
        [
            value if abs(value - default) <= widest else default
            for value, default, widest in zip(learnt, configured, _WIDEST, strict=True)
        ]
    )
    possible = (
        min(kept.steering_gain, kept.accel_gain) >= _LEAST_GAIN and kept.steering_delay >= 0.0
    )
    return kept if possible else configured
