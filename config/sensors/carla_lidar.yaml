# The two lidars of config/carla/objects.json.
format_version: 1
interface:
  kind: carla
  sources:
    - {topic: ~/lidar, role: lidar, frame: ~/lidar}
    - {topic: ~/lidar_near, role: lidar, frame: ~/lidar_near}
