# A hall that is wider than the laser's range, with a narrow door at its far end. On the straight
# way there the robot would see nothing for 14 m, and its odometry drifts. So the plan bends towards
# a side wall, and keeps it in sight. To see what the straight way would risk:
#   rrrt evaluate hall --no-replan --covariance ignored
system:
  model: differential_drive
  dt: 0.1
  max_speed: 1.0
  max_reverse_speed: 0.2
  max_turn_rate: 1.5
  max_accel: 1.0
  max_turn_accel: 3.0
sensors:
  - {type: odometry, drift: 0.08}
  - {type: scan, noise: 0.0004, rate: 10, max_range: 3.0}
robot_radius: 0.25
start: {position: [1.0, 6.0], yaw: 0.0, covariance: [0.0004, 0.0004, 0.0004]}
goal: {position: [22.0, 6.0], radius: 0.3}
world:
  bounds: {x: [0.0, 23.5], y: [0.0, 12.0]}
  obstacles:
    - {type: box, center: [20.0, 2.75], size: [0.3, 5.5]}
    - {type: box, center: [20.0, 9.25], size: [0.3, 5.5]}
    - {type: box, center: [22.5, 4.6], size: [2.0, 0.4]}
risk: {collision_probability: 0.01}
