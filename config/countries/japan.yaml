# Japan: 100 km/h on expressways unless signed otherwise.
# A starting point for cars, not legal advice: check it against the law in force.
format_version: 1
country:
  traffic_side: left
  speed_limit_kph: 100
  time_gap: 2.0
