# A van at its mass in running order. It is given no better brakes than when laden.
format_version: 1
vehicle:
  category: N1
  load: running_order
  length: 5.3
  width: 2.0
  height: 2.0
  wheelbase: 3.3
  rear_overhang: 1.05
  tyre_span: 1.95
  brake_dead_time: 0.20
  brake_build_up: 25
  peak_deceleration: 8.0
