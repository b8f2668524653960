# CommonRoad's multi-body Ford Escort. It needs: pip install 'alks_stack[commonroad]'.
# Understeer and braking are measured on the model. Height, overhang and tyre width are estimates.
format_version: 1
vehicle:
  length: 4.298
  width: 1.674
  height: 1.4
  wheelbase: 2.393
  rear_overhang: 1.0
  tyre_span: 1.57
  peak_deceleration: 8.0
  steering_rate: 0.4
  max_steering_angle: 0.91
  understeer: 0.0005
simulation:
  vehicle_model: ford_escort
