"""The CARLA ROS bridge."""
