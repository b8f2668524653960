# Ego, lanes and tracks, all brought forward to the stamp.
# Written by `make msg` from alks_stack.core.types.world.

# Why the world model cannot be trusted in full. Several may hold at once.
uint32 SENSING_FAULT_NONE=0
uint32 SENSING_FAULT_SENSOR_LOST=1  # one of the object sensors is silent
uint32 SENSING_FAULT_SENSOR_BLIND=2  # one of them is soiled or blocked
uint32 SENSING_FAULT_NO_OBJECTS=4  # none of them works: the tracks only coast, and the road is not clear
uint32 SENSING_FAULT_NO_EGO_STATE=8
uint32 SENSING_FAULT_NO_POSITION=16  # the pose is dead reckoning
uint32 SENSING_FAULT_NO_TRANSFORM=32
uint32 SENSING_FAULT_CLOCK_MISMATCH=64
uint32 SENSING_FAULT_MOTION_MISMATCH=128  # speed, yaw rate, steering or pose contradict each other
uint32 SENSING_FAULT_SENSOR_IMPLAUSIBLE=256  # a sensor is frozen, or its data cannot be right

std_msgs/Header header  # frame_id is odom
EgoState ego
Lanes lanes
TrackColumns tracks
float64 range_ahead  # m from the front that the sensors reach in today's conditions
float64 range_behind  # m from the rear
float64 visible_ahead  # m of our own lane that no object hides
float64 visible_behind_left  # m of the next lane to the left, from our rear
float64 visible_behind_right  # m of the next lane to the right
RoadEvent[] map_events  # what the map shows ahead
uint32 faults  # see SENSING_FAULT_*
string fault_detail  # one sentence on the faults, or else on a limit met, for people
float64 proven_range  # m from the front at which objects have been seen (R157 5.1.6); set infinity for none
Calibration calibration
