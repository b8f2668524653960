"""Multi-object tracking of boxes, radar detections and lidar outlines."""
