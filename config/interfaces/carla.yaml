# The CARLA ROS bridge. Odometry, status, vehicle info, collision and map need no source.
format_version: 1
interface:
  kind: carla
  carla_role: ego_vehicle
  cabin: keyboard
perception:
  odom_frame: map
monitoring:
  roads: any  # the towns' maps call every road, their motorways too, "town"
