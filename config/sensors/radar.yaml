# A radar that sends radar_msgs/RadarScan, stamped by the host's clock, with any QoS.
# The message leaves the Doppler sign open: check it while something comes nearer.
format_version: 1
interface:
  sources:
    - topic: /radar/scan
      role: radar
      type: radar_msgs/msg/RadarScan
      frame: radar
      closing: negative
      stamps: header
