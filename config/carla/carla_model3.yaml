# CARLA's vehicle.tesla.model3, approximately. The interface warns if the bridge's wheels disagree.
format_version: 1
vehicle:
  category: M1
  length: 4.79
  width: 1.95
  height: 1.49
  wheelbase: 3.0
  rear_overhang: 1.01
  tyre_span: 1.9
  peak_deceleration: 8.0
