# Every parameter of the five nodes, at its default. Copy this file and pass it as params_file.
# Parameters are read once, when a node starts. Times are in seconds.
#
# The launch files set these themselves:
#   scenario      every node: a file, or the name of a shipped scenario; the same for all
#   map           every node: a Nav2 map, in place of the scenario's; the same for all
#   seed          planner and simulator: 0
#   use_sim_time  every node. With it, the simulator publishes the clock
#
# Those that are commented out follow the scenario's `ros` block, unless you set them.

/**:
  ros__parameters:              # of a map on the topic `map`; the same for all nodes
    free_thresh: 0.25           # a cell is free up to this occupancy,
    occupied_thresh: 0.65       # occupied from this one, and unknown in between

/**/planner:
  ros__parameters:
    # robot_frame: base_link    # in which a goal may be given
    time_limit: 0.0             # of one search; 0 leaves it to the scenario's budget
    retry_period: 5.0           # the longest wait before a failed search is tried again
    nav2: false                 # serve Nav2's actions; nav2:=true and --nav2 set it
    abort_after: 20.0           # without progress, until an action's goal is given up; .inf: never
    waypoint_pause: 0.2         # for which follow_waypoints stands at each pose
    stop_on_failure: false      # whether a missed waypoint aborts follow_waypoints

/**/estimator:
  ros__parameters:
    # robot_frame: base_link    # child frame of the odometry that is read and published
    publish_tf: true            # map -> odom, while it localises and nobody else publishes that
    initial_heading: 0.0        # rad, until a pose gives one
    window: 1.0                 # how late a measurement may be and still be fused
    outlier_probability: 1.0e-6 # of gating a sound measurement; 0 gates nothing
    jump_time: 1.0              # for which gated measurements must agree to be believed
    sensor_timeout: 0.5         # until a sensor is silent; at least two of its periods

/**/monitor:
  ros__parameters:
    # robot_frame: base_link    # on which the laser is mounted
    node_timeout: 0.5           # until another node is silent; whole steps, at least two

/**/controller:
  ros__parameters:
    # robot_frame: base_link    # of a stamped cmd_vel
    # enable_stamped_cmd_vel: false  # true: TwistStamped; false: Twist; unset: what the base takes
    node_timeout: 0.5           # without guidance, until the robot brakes

/**/simulator:
  ros__parameters:
    # robot_frame: base_link
    # odom_frame: odom
    # enable_stamped_cmd_vel: false
    initial_heading: 0.0        # rad
    send_goal: true             # give the scenario's goal to the planner at the start
    drive: auto                 # cmd_vel, model, or auto: cmd_vel if `base` sets a type or a limit
    command_timeout: 0.5        # after which the simulated base stops by itself
    speed: 1.0                  # times real time, at most; 0 is as fast as the nodes answer
    patience: 2.0               # of wall time for a node's answer, before the clock goes on without
