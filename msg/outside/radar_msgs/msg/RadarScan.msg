std_msgs/Header header
radar_msgs/RadarReturn[] returns
