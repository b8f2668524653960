# CommonRoad's multi-body VW Vanagon. It needs: pip install 'alks_stack[commonroad]'.
# Understeer and braking are measured on the model. Height, overhang and tyre width are estimates.
format_version: 1
vehicle:
  length: 4.569
  width: 1.844
  height: 1.95
  wheelbase: 2.472
  rear_overhang: 0.95
  tyre_span: 1.77
  peak_deceleration: 7.2
  steering_rate: 0.4
  max_steering_angle: 1.023
  understeer: 0.0001
simulation:
  vehicle_model: vw_vanagon
