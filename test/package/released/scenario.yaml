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
  position: [4.25, 1.75]
  covariance: 0.0004
goal:
  position: [1.25, 2.25]
  radius: 0.4               # it has to hold the robot's uncertainty

world:
  map: "room.yaml"
  allow_unknown: false      # true lets the robot enter unknown cells and leave the map
  # obstacles:
  #   - {type: circle, center: [0.0, 0.0], radius: 0.5}
  #   - {type: box, center: [0.0, 0.0], size: [2.0, 1.0], yaw: 0.0}

# In the worst 5 % of cases at each step, the robot is still `margin` clear on average.
risk: {measure: cvar, level: 0.95, margin: 0.05}

# The probability of finishing a plan without replanning. A higher one needs wider gaps.
epsilon: {confidence: 0.95}
