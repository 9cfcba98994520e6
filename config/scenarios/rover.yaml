# A differential-drive rover, 0.6 m long and 0.4 m wide, passes a gap of 0.65 m and ends facing a
# charger. The circle that holds it is 0.81 m across, so only its true footprint fits through.
system:
  model: differential_drive
  dt: 0.1
  max_speed: 1.0
  max_reverse_speed: 0.3
  max_turn_rate: 1.5
  max_accel: 1.0
  max_turn_accel: 3.0
  lag: 0.15
  command_error: 0.05
sensors:
  - {type: odometry, drift: 0.02}
  - {type: pose, noise: [0.0004, 0.0004, 0.0004], rate: 10}
footprint: [[0.35, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.35, -0.2]]
start: {position: [1.0, 1.0], yaw: 0.0, covariance: [0.0004, 0.0004, 0.0004]}
goal: {position: [7.0, 0.9], radius: 0.2, yaw: -1.571, yaw_tolerance: 0.2}
world:
  bounds: {x: [0.0, 8.0], y: [0.0, 5.0]}
  obstacles:
    - {type: box, center: [4.0, 1.6], size: [0.3, 3.2]}
    - {type: box, center: [4.0, 4.425], size: [0.3, 1.15]}
    - {type: circle, center: [2.3, 2.2], radius: 0.4}
    - {type: box, center: [5.9, 2.0], size: [0.9, 0.6], yaw: 0.5}
    - {type: box, center: [7.0, 0.1], size: [0.5, 0.2]}
risk: {collision_probability: 0.01}
