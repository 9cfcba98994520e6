# A scenario to start from. Put in your robot's numbers, then see what they mean with `rrrt check`.
# Units are SI. A covariance is one variance, a diagonal or a full matrix.
format: 1
frame_id: map

system:
  model: double_integrator  # state (x, vx, y, vy), input (ax, ay)
  dt: 0.2                   # seconds a step
  max_accel: 1.0            # m/s^2 on each axis; plans use half, and leave half to feedback
  max_speed: 0.5            # m/s
  # The variance that one step adds to x, vx, y and vy: slip, bumps, a base that lags.
  process_noise: [0.00002, 0.0002, 0.00002, 0.0002]

# Planning counts on one reading a step from each sensor. Give `rate` in Hz for a slower one.
sensors:
  - type: position          # a localiser: geometry_msgs/PoseWithCovarianceStamped
    noise: 0.0009           # a variance: (0.03 m)^2
    topic: sensors/position
  # - {type: velocity, noise: 0.0004, topic: odom}
  # - {type: range, beacon: [0.0, 0.0], noise: 0.0025, max_range: 5.0}

robot_radius: 0.2           # of the circle that holds the whole robot
# For differential drive, a point `offset` ahead of the axle is steered, and the radius grows by it.
# base: {type: differential, offset: 0.15, max_speed: 0.8, max_turn_rate: 4.0}

start:
  position: $start
  covariance: 0.0004
goal:
  position: $goal
  radius: 0.4               # it has to hold the robot's uncertainty

world:
  map: $map_path
  allow_unknown: false      # true lets the robot enter unknown cells and leave the map
  # obstacles:
  #   - {type: circle, center: [0.0, 0.0], radius: 0.5}
  #   - {type: box, center: [0.0, 0.0], size: [2.0, 1.0], yaw: 0.0}

# The chance of a collision that a whole trip may have. A lower one needs wider gaps. To come closer
# than `margin` metres counts as a collision.
risk: {collision_probability: 0.01, margin: 0.05}
