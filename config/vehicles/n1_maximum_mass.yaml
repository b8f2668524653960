# A van at its maximum mass.
format_version: 1
vehicle:
  category: N1
  load: maximum
  length: 5.3
  width: 2.0
  height: 2.0
  wheelbase: 3.3
  rear_overhang: 1.05
  tyre_span: 1.95
  brake_dead_time: 0.20
  brake_build_up: 25
  peak_deceleration: 8.0
