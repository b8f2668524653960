# A vehicle that takes ackermann_msgs. A source with the same role in a later file replaces these.
format_version: 1
interface:
  kind: ackermann
  ackermann_topic: /ackermann_cmd
  sources:
    - {topic: /odom, role: odometry}  # of the rear axle; it gives the speed too if nothing else does
    - {topic: /vehicle/cabin, role: cabin}
