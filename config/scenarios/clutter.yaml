# A robot with a laser and no map, in the frame of its odometry. The planner is told of nothing: the
# walls, the furniture and the two people are the simulator's, and are avoided as they are seen.
frame_id: odom
system:
  model: differential_drive
  dt: 0.1
  max_speed: 1.0
  max_reverse_speed: 0.3
  max_turn_rate: 1.5
  max_accel: 1.0
  max_turn_accel: 3.0
sensors:
  - {type: odometry, drift: 0.02}
  - {type: scan, noise: 0.0001, rate: 10, max_range: 8.0, field_of_view: 4.712, pose: [0.15, 0, 0]}
footprint: [[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]
start: {position: [0.0, 0.0], yaw: 0.0}
goal: {position: [9.0, 0.0], radius: 0.25}
risk: {collision_probability: 0.01}
simulation:
  people: 2
  unmapped:
    - {type: box, center: [4.5, 3.0], size: [12.0, 0.2]}
    - {type: box, center: [4.5, -3.0], size: [12.0, 0.2]}
    - {type: box, center: [3.0, -0.9], size: [0.2, 4.0]}
    - {type: box, center: [6.0, 1.2], size: [0.2, 3.4]}
    - {type: circle, center: [4.4, 0.6], radius: 0.25}
    - {type: circle, center: [7.4, -0.6], radius: 0.04}
    - {type: box, center: [1.4, 1.9], size: [0.6, 0.6], yaw: 0.4}
