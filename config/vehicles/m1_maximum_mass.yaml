# A passenger car at its maximum mass.
format_version: 1
vehicle:
  category: M1
  load: maximum
  length: 4.7
  width: 1.85
  height: 1.5
  wheelbase: 2.8
  rear_overhang: 1.0
  tyre_span: 1.8
  brake_dead_time: 0.20
  brake_build_up: 25
  peak_deceleration: 8.0
