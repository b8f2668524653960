# The radar of config/carla/objects.json.
format_version: 1
interface:
  kind: carla
  sources:
    - {topic: ~/radar_front, role: radar, frame: ~/radar_front}
perception:
  radar: {range: 180}
