# A differential-drive robot on the office floor, with a localiser and wheel odometry. The plan is
# for a point 0.15 m ahead of the axle, which can move in any direction.
system:
  model: double_integrator
  dt: 0.2
  max_accel: 1.0
  max_speed: 0.5
  process_noise: [0.00002, 0.0001, 0.00002, 0.0001]
sensors:
  - {type: position, noise: 0.0009}
  - {type: velocity, noise: 0.0004}
base: {type: differential, offset: 0.15, max_speed: 0.8, max_turn_rate: 4.0}
robot_radius: 0.17
start: {position: [1.3, 1.6], covariance: 0.0004}
goal: {position: [11.4, 9.6], radius: 0.4}
world:
  map: ../maps/office.yaml
risk: {measure: cvar, level: 0.95, margin: 0.03}
epsilon: {confidence: 0.95}
