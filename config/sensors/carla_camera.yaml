# The forward camera of config/carla/objects.json.
format_version: 1
interface:
  kind: carla
  sources:
    - {topic: ~/rgb_front/image, role: image}
    - {topic: ~/rgb_front/camera_info, role: camera_info}
