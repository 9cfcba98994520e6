# The soak's laser robot: 1 m/s, in a flat whose map lacks the furniture and the people.
system:
  model: differential_drive
  dt: 0.1
  max_speed: 1.0
  max_reverse_speed: 0.2
  max_turn_rate: 1.9
  max_accel: 1.0
  max_turn_accel: 3.0
  lag: 0.14
  command_error: 0.03
sensors:
  - {type: odometry, topic: odom, drift: 0.02}
  - {type: scan, topic: scan, noise: 0.0001, rate: 5, max_range: 8.0, pose: [0.05, 0, 0]}
footprint: [[0.2, 0.16], [-0.2, 0.16], [-0.2, -0.16], [0.2, -0.16]]
start: {position: [1.0, 1.2], yaw: 0.0, covariance: [0.0004, 0.0004, 0.0004]}
goal: {position: [8.8, 1.4], radius: 0.25}
world: {map: ../config/maps/flat.yaml}
risk: {collision_probability: 0.001}
simulation:
  people: 3
  unmapped:
    - {type: box, center: [2.9, 1.3], size: [0.5, 0.5], yaw: 0.5}
    - {type: box, center: [3.45, 4.8], size: [0.8, 1.8]}
    - {type: circle, center: [0.4, 2.8], radius: 0.2}
    - {type: circle, center: [7.3, 1.5], radius: 0.18}
    - {type: circle, center: [7.6, 3.0], radius: 0.04}
    - {type: circle, center: [8.4, 3.0], radius: 0.04}
    - {type: circle, center: [7.6, 3.8], radius: 0.04}
    - {type: circle, center: [8.4, 3.8], radius: 0.04}
