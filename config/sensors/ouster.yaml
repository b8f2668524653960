# ouster-lidar/ouster-ros with its defaults. It publishes best effort, and stamps by the sensor's
# own clock. With PTP or timestamp_mode TIME_FROM_ROS_TIME, use stamps: header.
# Place os_sensor; the driver itself says that os_lidar is turned by 180 degrees from it.
format_version: 1
interface:
  sources:
    - {topic: /ouster/points, role: lidar, frame: os_lidar, stamps: arrival}
