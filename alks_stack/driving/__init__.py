"""What runs in the car. It imports no ROS, and never sees ground truth."""
