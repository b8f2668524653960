# The 130 km/h proposal for UN R157: the minimum risk manoeuvre makes for the hard shoulder.
format_version: 1
system:
  top_speed_kph: 130
  range_ahead: 150
  range_behind: 80
  mrm_changes_lane: true
