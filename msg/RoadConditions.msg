# Weather, light and road events, from any source: sign reading, navigation, V2X.
# Written by `make msg` from alks_stack.core.types.road.

std_msgs/Header header  # frame_id is base_link
RoadEvent[] events
float64 visibility  # m; set NaN if not measured
float64 rain  # 0 none to 1 a downpour; set NaN if not measured
float64 illuminance  # lx; set NaN if not measured
bool windscreen_misted
float64 marking_quality  # 0 gone to 1 as new; caps the confidence in lanes from a map; set NaN if not measured
