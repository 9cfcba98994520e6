# A robot of 0.5 m by 0.43 m turns into a gap that is 0.6 m wide and 0.6 m long, and turns again.
system:
  model: differential_drive
  dt: 0.1
  max_speed: 2.0
  max_reverse_speed: 0.5
  max_turn_rate: 2.0
  max_accel: 2.5
  max_turn_accel: 5.0
  lag: 0.14
  command_error: 0.03
sensors:
  - {type: odometry, drift: 0.02}
  - {type: pose, noise: 0.0004, rate: 10}
footprint: [[0.25, 0.215], [-0.25, 0.215], [-0.25, -0.215], [0.25, -0.215]]
start: {position: [1.0, 1.0], yaw: 0.0, covariance: [0.0002, 0.0002, 0.0002]}
goal: {position: [6.0, 1.0], radius: 0.25}
world:
  bounds: {x: [0.0, 7.0], y: [0.0, 4.0]}
  obstacles:
    - {type: box, center: [3.5, 0.85], size: [0.6, 1.7]}
    - {type: box, center: [3.5, 3.15], size: [0.6, 1.7]}
risk: {collision_probability: 0.05}
