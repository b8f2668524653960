# HesaiTechnology/HesaiLidar_ROS_2.0 with its defaults. It publishes reliably, and stamps by the
# sensor's own clock. With PTP or use_timestamp_type 1, use stamps: header.
# The sensor's x axis need not point forward, so look at the cloud before you place the frame.
format_version: 1
interface:
  sources:
    - {topic: /lidar_points, role: lidar, frame: hesai_lidar, stamps: arrival}
