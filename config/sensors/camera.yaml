# A calibrated forward camera as image_pipeline names it, stamped by the host's clock, with any
# QoS. Its frame must be an optical one: z forward, x to the right, y down.
format_version: 1
interface:
  sources:
    - {topic: /camera/image_raw, role: image, stamps: header}
    - {topic: /camera/camera_info, role: camera_info, stamps: header}
