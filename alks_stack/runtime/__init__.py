"""What connects the driving code to ROS, vehicles, recordings and the driver."""
