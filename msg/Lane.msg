# One lane of the cross-section at the vehicle.
# Written by `make msg` from alks_stack.core.types.road.

# What a lane is for.
uint8 LANE_KIND_DRIVING=0
uint8 LANE_KIND_SHOULDER=1
uint8 LANE_KIND_RAMP=2
uint8 LANE_KIND_ONCOMING=3
uint8 LANE_KIND_FOOTWAY=4
uint8 LANE_KIND_OTHER=5

# The line along a lane's edge.
uint8 MARKING_NONE=0
uint8 MARKING_BROKEN=1
uint8 MARKING_SOLID=2

int64 position  # 0 is our own lane, 1 the next to the left, -1 the next to the right
uint8 kind  # see LANE_KIND_*
float64 left  # m, offset of the left edge (the middle of its marking) from the centre line
float64 right  # m
uint8 left_marking 1  # see MARKING_*
uint8 right_marking 1  # see MARKING_*
float64 end_s  # m along the centre line where the lane ends or gets too narrow to use; set infinity for none
