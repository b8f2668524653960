# A vehicle with Autoware's vehicle interface and localisation.
format_version: 1
interface:
  kind: autoware
  sources:
    - {topic: /localization/kinematic_state, role: odometry}
    - topic: /vehicle/status/velocity_status
      role: speed
      type: autoware_vehicle_msgs/msg/VelocityReport
    - topic: /vehicle/status/steering_status
      role: steering
      type: autoware_vehicle_msgs/msg/SteeringReport
    - topic: /vehicle/status/control_mode
      role: engaged
      type: autoware_vehicle_msgs/msg/ControlModeReport
    - {topic: /vehicle/cabin, role: cabin}
perception:
  odom_frame: map
