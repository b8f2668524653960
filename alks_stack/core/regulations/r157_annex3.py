"""UN R157 Annex 3: the two reference drivers, and the data sheets' scenarios."""

from alks_stack.core.units import GRAVITY

# The scenarios
SIDE_GAP = 1.6  # m, dy0
HEADWAY = 2.0  # s

# Model 1, the careful and competent driver
WANDERING = 0.375  # m off its lane's centre at which another car's move is perceived
NOTICED_BRAKING = 5.0  # m/s²
RISK_PERCEPTION_TIME = 0.4  # s
DANGEROUS_TIME_TO_COLLISION = 2.0  # s
REACTION_TIME = 0.75  # s; also tau of model 2
HUMAN_BRAKING = 0.774 * GRAVITY
HUMAN_BRAKING_FULLY_IN_FRONT = 0.85 * GRAVITY
BRAKING_JERK = 12.65  # m/s³, which reaches 0.774 g in 0.6 s; both models

# Model 2, the fuzzy safety model (130 km/h proposal)
STANDSTILL_GAP = 2.0  # m, d1
COMFORTABLE_BRAKING = 4.0  # m/s²
HARDEST_BRAKING = 6.0
OTHERS_BRAKING = 7.0
LATERAL_TIME_MARGIN = 0.1  # s
