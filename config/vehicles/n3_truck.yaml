# A rigid three-axle truck with air brakes.
format_version: 1
vehicle:
  category: N3
  load: maximum
  length: 10.0
  width: 2.55
  height: 3.6
  wheelbase: 5.6
  rear_overhang: 3.0
  tyre_span: 2.45
  brake_dead_time: 0.35
  brake_build_up: 15
  peak_deceleration: 6.0
  peak_acceleration: 1.2
  max_steering_angle: 0.8
  understeer: 0.005
