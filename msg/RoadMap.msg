# The map, sent once. Its coordinates are those of odom.
# Written by `make msg` from alks_stack.core.types.road.

std_msgs/Header header  # frame_id is odom
string opendrive  # the whole OpenDRIVE document
