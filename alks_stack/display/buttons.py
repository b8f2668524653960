"""The buttons that the display has in simulation: each label, and its event as for `--event`."""

BUTTONS = {
    "Activate": "activate",
    "Take over": "takeover",
    "Switch off": "deactivate",
    "Brake": "brake_pedal",
    "Restart the vehicle": "ignition_cycle",
    "Open the belt": "belt_open",
    "Close the belt": "belt_closed",
    "Fall asleep": "driver_unresponsive",
    "Wake up": "driver_responsive",
    "Exit ahead": "exit",
    "Roadworks": "roadworks",
    "Lose the markings": "markings_lost",
    "Restore the markings": "markings_restored",
    "Lose the sensor": "sensor_lost",
    "Severe failure": "severe_failure",
    "Kill the planner": "node_lost=planner",
    "Restart the planner": "node_restarted=planner",
}
