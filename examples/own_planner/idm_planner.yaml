parts:
  planner: idm_planner:IdmPlanner
  planner_settings:
    time_gap: 2.0
