"""How the ALKS drives."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class PlannerConfig:
    """Comfort and margins in ordinary driving."""

    acceleration: float = setting(1.2, "Highest acceleration, m/s².", 0.2, 2.5)
    deceleration: float = setting(2.4, "Highest deceleration in ordinary driving, m/s².", 1.0, 2.5)
    jerk: float = setting(2.0, "Highest jerk in ordinary driving, m/s³.", 0.5, 2.5)
    lateral_acceleration: float = setting(
        2.0, "Lateral acceleration that sets the speed in bends, m/s².", 0.5, 3.0
    )
    gap_margin: float = setting(
        3.5, "Distance added to the minimum time gap, also at standstill, m.", 3.0, 20.0
    )
    side_room: float = setting(1.2, "Desired lateral clearance to other road users, m.", 0.3, 2.0)
    passable_height: float = setting(0.1, "Objects up to this height are driven over, m.", 0.0, 0.3)
