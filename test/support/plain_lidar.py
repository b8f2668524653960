"""A driver as most are: best effort, and no DDS settings. It sends 200 clouds of 2 MB and ends."""

import sys
from array import array
from time import sleep

import rclpy
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import PointCloud2

if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    lidar = rclpy.create_node("lidar").create_publisher(
        PointCloud2, sys.argv[1], qos_profile_sensor_data
    )
    while not lidar.get_subscription_count():
        sleep(0.1)
    for _ in range(200):
        lidar.publish(PointCloud2(data=array("B", bytes(2_000_000))))
        sleep(0.05)
