"""Reads ROS 1 and ROS 2 bags, finds the role of each topic, and plays them into the graph."""
