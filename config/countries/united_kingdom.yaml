# United Kingdom: 70 mph, and the two-second rule.
# A starting point for cars, not legal advice: check it against the law in force.
format_version: 1
country:
  traffic_side: left
  speed_limit_kph: 112.6
  time_gap: 2.0
