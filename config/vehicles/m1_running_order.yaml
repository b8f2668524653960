# A passenger car at its mass in running order. These are also the defaults.
format_version: 1
vehicle:
  category: M1
  load: running_order
  length: 4.7
  width: 1.85
  height: 1.5
  wheelbase: 2.8
  rear_overhang: 1.0
  tyre_span: 1.8
  brake_dead_time: 0.15
  brake_build_up: 30
  peak_deceleration: 8.8
