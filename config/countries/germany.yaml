# Germany: 130 km/h is the advisory speed; the gap is "half the speedometer" in metres.
# A starting point for cars, not legal advice: check it against the law in force.
format_version: 1
country:
  traffic_side: right
  speed_limit_kph: 130
  time_gap: 1.8
  fog_limit_kph: 50
