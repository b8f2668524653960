# A radar that sends radar_msgs/RadarTracks, stamped by the host's clock, with any QoS.
# The message leaves open whether a velocity is relative: check it while passing a parked car.
format_version: 1
interface:
  sources:
    - topic: /radar/tracks
      role: objects
      type: radar_msgs/msg/RadarTracks
      velocity: relative
      stamps: header
