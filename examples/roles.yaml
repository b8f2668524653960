# For `--roles`: topics that do not get the right role by their type. Topics left out keep theirs.
# As it stands it fits the bag that comma2k19_to_bag.py writes.
format_version: 1
topics:
  /odom: odometry
  /imu: ignore
  /radar/tracks:
    role: objects
    velocity: relative
