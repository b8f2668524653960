# CARLA's true list of vehicles and walkers. It has no occlusion, no noise and no props.
format_version: 1
interface:
  kind: carla
  sources:
    - {topic: ~/objects, role: objects, ground_truth: true}
