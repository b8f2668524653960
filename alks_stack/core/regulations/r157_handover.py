"""UN R157, between the system and the driver: 5.4, 5.5, 6.1 and the adapted speed of 7.1.1."""

from math import sqrt

from alks_stack.core.regulations.r157_driving import TOP_SPEED, least_range, speed_for_range

# 5.4.2.3. Ours: brakes or steering with less than this share left have failed.
LEAST_CAPACITY = 0.8

# 5.4.3.1: standing during a demand, hazard lights within this time.
HAZARD_DELAY = 5.0

# 5.4.3.2 and 6.4.1 c)
ESCALATION_TIME = 4.0

# 5.4.4.1
LEAST_DEMAND_TIME = 10.0

# 5.5.1
MRM_DECELERATION = 4.0

# 6.1.2 a)
SEAT_EMPTY_TIME = 1.0

# 6.1.3.1
AVAILABILITY_CRITERIA = 2
AVAILABILITY_WINDOW = 30.0
LONGEST_WARNING = 15.0

# 7.1.1 (130): the table of ranges takes this deceleration for granted.
RANGE_DECELERATION = 5.0
# Ours: with this delay, that deceleration gives the table's figures from 80 km/h up, and the
# lower one gives its 46 m at 60 km/h.
_RANGE_DELAY = 0.5
_SHORT_RANGE_DECELERATION = 3.7


def adapted_speed(distance: float, deceleration: float) -> float:
    """7.1.1 (130): the top speed for the range and the deceleration that are really there."""
    if distance < least_range(TOP_SPEED):
        by_range = min(_stops_within(distance, _SHORT_RANGE_DECELERATION), TOP_SPEED)
    else:
        by_range = speed_for_range(distance)
    if deceleration >= RANGE_DECELERATION:
        return by_range
    return min(by_range, _stops_within(distance, deceleration))


def _stops_within(distance: float, deceleration: float) -> float:
    lost = deceleration * _RANGE_DELAY
    return sqrt(lost * lost + 2 * deceleration * max(distance, 0.0)) - lost
