# Where the centre of the vehicle's box is to go, in odom, with one entry per point.
# The path reaches at least as far as a stop does, so the gate can follow it if no plan follows.
# Written by `make msg` from alks_stack.core.types.trajectory.

float64[] t  # s after the request's stamp, rising from 0
float64[] x  # m
float64[] y  # m
float64[] heading  # rad, of the path
float64[] curvature  # 1/m
float64[] speed  # m/s
float64[] accel  # m/s^2
