# A calibrated forward camera as image_pipeline names it, stamped by the host's clock, with any
# QoS. Place its frame with /tf_static or perception.mounts.
format_version: 1
interface:
  sources:
    - {topic: /camera/image_raw, role: image, stamps: header}
    - {topic: /camera/camera_info, role: camera_info, stamps: header}
