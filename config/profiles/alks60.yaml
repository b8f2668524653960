# UN R157 with supplement 1: up to 60 km/h, and the minimum risk manoeuvre stays in its lane.
format_version: 1
system:
  top_speed_kph: 60
  range_ahead: 100
  mrm_changes_lane: false
