# Parallel arrays of equal length, with one entry per Track. A confirmed object, with its motion
# over ground.
# Written by `make msg` from alks_stack.core.types.world.

# What an object is. Sources are often wrong about this; trust size and motion first.
uint8 KIND_UNKNOWN=0
uint8 KIND_CAR=1
uint8 KIND_TRUCK=2
uint8 KIND_MOTORCYCLE=3
uint8 KIND_BICYCLE=4
uint8 KIND_PEDESTRIAN=5
uint8 KIND_OBSTACLE=6

int64[] id
uint8[] kind  # see KIND_*
float64[] x  # m, centre of the box
float64[] y  # m
float64[] heading  # rad
float64[] length  # m
float64[] width  # m
float64[] height  # m
float64[] vx  # m/s
float64[] vy  # m/s
float64[] ax  # m/s^2
float64[] ay  # m/s^2
float64[] sigma_position  # m, standard deviation across our heading
float64[] sigma_velocity  # m/s, standard deviation across our heading
float64[] age  # s since it was first seen
float64[] unseen  # s for which it has coasted without a measurement
