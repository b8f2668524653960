"""The buttons that the display has in simulation: each label, and its event as for `--event`."""

BUTTONS = {
    "Activate": "activate",
    "Take over": "takeover",
    "Switch off": "deactivate",
    "Restart vehicle": "ignition_cycle",
    "Open belt": "belt_open",
    "Close belt": "belt_closed",
    "Fall asleep": "driver_unresponsive",
    "Wake up": "driver_responsive",
    "Exit ahead": "exit",
    "Roadworks": "roadworks",
    "Road clear": "road_clear",
    "Lose markings": "markings_lost",
    "Restore markings": "markings_restored",
    "Lose sensor": "sensor_lost",
    "Restore sensor": "sensor_restored",
    "Severe failure": "severe_failure",
    "Repair": "vehicle_restored",
    "Kill planner": "node_lost=planner",
    "Restart planner": "node_restarted=planner",
}
