# ros-drivers/velodyne with its defaults. It publishes reliably, and stamps the end of each turn
# by the host's clock. Place the frame with /tf_static or perception.mounts.
format_version: 1
interface:
  sources:
    - {topic: /velodyne_points, role: lidar, frame: velodyne, stamps: header}
perception:
  lidar: {range: 130}  # the driver drops what is further
