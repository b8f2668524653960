# CommonRoad's multi-body BMW 320i. It needs: pip install 'alks_stack[commonroad]'.
# Understeer and braking are measured on the model. Height, overhang and tyre width are estimates.
format_version: 1
vehicle:
  length: 4.508
  width: 1.61
  height: 1.4
  wheelbase: 2.579
  rear_overhang: 1.1
  tyre_span: 1.58
  peak_deceleration: 7.8
  steering_rate: 0.4
  max_steering_angle: 1.066
  understeer: 0.0
simulation:
  vehicle_model: bmw_320i
