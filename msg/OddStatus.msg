# Whether the road and the conditions are within the operational design domain.
# Written by `make msg` from alks_stack.core.types.system.

std_msgs/Header header  # frame_id is base_link
bool suitable
float64 top_speed  # m/s that range, grip, weather and signs allow here
bool wipers
bool headlights
bool demisting
