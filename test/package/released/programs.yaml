# The commands, launch files and nodes of version 0.1.0.

commands:
  init: [--map, --out]
  check: []
  plan: [--seed, --epsilon, --iterations, --time-limit, --out, --plot]
  evaluate: [--runs, --seed, --epsilon, --no-replan, --open-loop, --out, --plot]
  sim: [--seed, --speed, --stay, --show, --plot]

launch:  # each argument with its default, or null if it has none or the file computes it
  robot.launch.py:
    {scenario: null, seed: "0", namespace: "", params_file: null, rviz: null,
     use_sim_time: "false", estimator: "true"}
  sim.launch.py: {scenario: corridors, seed: "0", namespace: "", params_file: null, rviz: null}
  rviz.launch.py: {scenario: corridors, namespace: "", use_sim_time: "false"}

nodes:  # for a scenario with a map and one sensor of each type; parameters with their defaults
  planner:
    publishes:
      plan: nav_msgs/msg/Path
      map: nav_msgs/msg/OccupancyGrid
      markers: visualization_msgs/msg/MarkerArray
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
    subscribes:
      goal_pose: geometry_msgs/msg/PoseStamped
      map: nav_msgs/msg/OccupancyGrid
    serves:
      replan: std_srvs/srv/Trigger
      cancel: std_srvs/srv/Trigger
      make_plan: nav_msgs/srv/GetPlan
    parameters: {seed: 0, time_limit: 0.0, retry_period: 5.0}
  estimator:
    publishes:
      odometry/filtered: nav_msgs/msg/Odometry
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
    subscribes:
      initialpose: geometry_msgs/msg/PoseWithCovarianceStamped
      sensors/position: geometry_msgs/msg/PoseWithCovarianceStamped
      sensors/velocity: nav_msgs/msg/Odometry
      sensors/range: sensor_msgs/msg/Range
      sensors/linear: sensor_msgs/msg/JointState
    parameters:
      {robot_frame: base_link, initial_heading: 0.0, window: 1.0, outlier_probability: 1.0e-6,
       jump_time: 1.0, sensor_timeout: 0.5}
  monitor:
    publishes:
      status: std_msgs/msg/String
      markers: visualization_msgs/msg/MarkerArray
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
    subscribes:
      odometry/filtered: nav_msgs/msg/Odometry
    parameters: {node_timeout: 0.5}
  controller:
    publishes:
      cmd_vel: geometry_msgs/msg/Twist
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
    parameters: {robot_frame: base_link, enable_stamped_cmd_vel: false, node_timeout: 0.5}
  simulator:
    publishes:
      goal_pose: geometry_msgs/msg/PoseStamped
      ground_truth: nav_msgs/msg/Odometry
      sensors/position: geometry_msgs/msg/PoseWithCovarianceStamped
      sensors/velocity: nav_msgs/msg/Odometry
      sensors/range: sensor_msgs/msg/Range
      sensors/linear: sensor_msgs/msg/JointState
      markers: visualization_msgs/msg/MarkerArray
      clock: rosgraph_msgs/msg/Clock  # /clock, which the test bench moves into the namespace
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
    subscribes:
      cmd_vel: geometry_msgs/msg/Twist
    parameters:
      {seed: 0, robot_frame: base_link, enable_stamped_cmd_vel: false, initial_heading: 0.0,
       send_goal: true, drive: auto, command_timeout: 0.5, speed: 1.0, patience: 2.0}
